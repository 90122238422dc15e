import { toSingular } from '../../../core/inflect.js';
import { buildDefaultChildrenLink } from '../../../core/store/relations.js';
import {
  type FieldModel,
  type GraphqlModel,
  getObjectType,
  type FieldOrigin,
  type TypeModel,
} from '../schema/model.js';
import { toPascalCase } from '../schema/names.js';
import { type FieldQuery, parseFieldQuery } from './arguments.js';
import type { Budget } from './budget.js';
import type { SelectedField, Selections } from './selections.js';

/** Describes how to resolve one key of a result. It is built once and reused for every item. */
export interface FieldPlan {
  /** The key in the result. It is the name of the field unless the query gives an alias. */
  readonly alias: string;
  /**
   * Where the value comes from. `constant` is for `__typename`. A `notInSchema` field is one that the schema lacks, and
   * is looked up in the data by its name.
   */
  readonly origin:
    | FieldOrigin
    | { readonly kind: 'constant'; readonly value: string }
    | { readonly kind: 'notInSchema'; readonly name: string };
  /** Whether the schema declares an object type for this field. */
  readonly hasObjectType: boolean;
  /** Undefined if the field has no arguments. */
  readonly fieldQuery: FieldQuery | undefined;
  /** The plans of the child fields. If undefined, the whole value is returned. */
  readonly children: readonly FieldPlan[] | undefined;
  /**
   * Whether the parent object is left out of the result when a filter on this field, or on a descendant, has no match.
   * For example, `teams { players(age: 30) }` drops a team that has players, but none aged 30.
   */
  readonly canDropParent: boolean;
}

/** Building one plan costs about as much as producing this many values. */
const VALUES_PER_PLAN = 20;

/** Turns the selected fields of an operation into `FieldPlan`s, which `Projector` then applies to the data. */
export class FieldPlanner {
  constructor(
    private readonly model: GraphqlModel,
    private readonly selections: Selections,
    private readonly budget: Budget,
    private readonly maxDepth: number,
  ) {}

  planField(selected: SelectedField, parentType: TypeModel): FieldPlan {
    const { alias, name } = selected;
    // Plans count towards the limit on values, because fragments can expand a short document to very many fields.
    this.budget.spendValues(VALUES_PER_PLAN);
    const field = parentType.fields.get(name) ?? this.#inferMissingField(name, parentType);
    const type = getObjectType(field);
    // Clients cache objects by type name and id, so objects with no schema type must not all share one type name.
    const childType = type ?? {
      name: (parentType === this.model.query ? '' : parentType.name) + toPascalCase(toSingular(name)),
      fields: new Map(),
    };
    const args = this.selections.getArguments(selected);
    const fieldQuery = args.size > 0 ? parseFieldQuery(args, type, this.maxDepth) : undefined;
    const children = this.selections.collectSubfields(selected)?.map((child) => this.planField(child, childType));
    return {
      alias,
      origin:
        name === '__typename'
          ? { kind: 'constant', value: parentType.name }
          : (field?.origin ?? { kind: 'notInSchema', name }),
      hasObjectType: type !== undefined,
      fieldQuery,
      children,
      canDropParent: Boolean(fieldQuery?.hasFilters || children?.some(({ canDropParent }) => canDropParent)),
    };
  }

  /**
   * Infers the model of a field that the schema lacks. At the root, it is a resource that may not exist yet, or its
   * count. On an item, a field that is named after a collection, as in `posts { comments }`, is a link to the items
   * of that collection whose default foreign key, here `postId`, names this item. Returns undefined for any other
   * field.
   */
  #inferMissingField(name: string, parentType: TypeModel): FieldModel | undefined {
    const { query, catalog } = this.model;
    if (parentType === query) {
      return {
        origin: { kind: /.Count$/.test(name) ? 'count' : 'resource', resource: name },
        type: 'JSON',
        listDepth: 1,
      };
    }
    const rootField = query.fields.get(name);
    if (parentType.collection === undefined || rootField?.origin.kind !== 'resource' || rootField.listDepth === 0)
      return undefined;
    const link = buildDefaultChildrenLink(catalog.conventions, parentType.collection, rootField.origin.resource);
    return { ...rootField, origin: { kind: 'link', link, storedKey: name } };
  }
}
