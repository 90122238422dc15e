import { singularOf } from '../../../core/inflect.js';
import { usualChildrenLink } from '../../../core/store/relations.js';
import { type FieldModel, type Model, objectTypeOf, type Origin, type TypeModel } from '../schema/model.js';
import { pascalCaseOf } from '../schema/names.js';
import { type Narrowing, narrowingOf } from './arguments.js';
import type { Budget } from './budget.js';
import type { Selected, Selections } from './selections.js';

/** How one key of a result is filled. It is worked out once, and used for every item. */
export interface Step {
  readonly alias: string;
  readonly origin:
    | Origin
    | { readonly kind: 'constant'; readonly value: string }
    | { readonly kind: 'unlisted'; readonly name: string };
  /** Whether the schema promises objects here. */
  readonly isTyped: boolean;
  readonly narrowing: Narrowing | undefined;
  /** Undefined gives the whole value. */
  readonly below: readonly Step[] | undefined;
  /** Whether a parent with no match here, or further down, is dropped. */
  readonly isRestricting: boolean;
}

/** A step costs about as much to make as this many values. */
const VALUES_PER_STEP = 20;

export class StepMaker {
  constructor(
    private readonly model: Model,
    private readonly selections: Selections,
    private readonly budget: Budget,
    private readonly maxDepth: number,
  ) {}

  stepFor(selected: Selected, parent: TypeModel): Step {
    const { alias, name, nodes } = selected;
    // Fragments can spell out far more steps than the document has tokens.
    this.budget.spend(VALUES_PER_STEP);
    const field = parent.fields.get(name) ?? this.#guess(name, parent);
    const type = objectTypeOf(field);
    // Clients cache objects by type name and id, so those with no type must not all share one name.
    const typeBelow = type ?? {
      name: (parent === this.model.query ? '' : parent.name) + pascalCaseOf(singularOf(name)),
      fields: new Map(),
    };
    const args = this.selections.argumentsOf(selected);
    const narrowing = args.size > 0 ? narrowingOf(args, type, this.maxDepth) : undefined;
    const below = this.selections.below(nodes)?.map((inner) => this.stepFor(inner, typeBelow));
    return {
      alias,
      origin:
        name === '__typename'
          ? { kind: 'constant', value: parent.name }
          : (field?.origin ?? { kind: 'unlisted', name }),
      isTyped: type !== undefined,
      narrowing,
      below,
      isRestricting: Boolean(narrowing?.hasFilters || below?.some(({ isRestricting }) => isRestricting)),
    };
  }

  /** What a name that the data does not have yet would mean once it does. */
  #guess(name: string, parent: TypeModel): FieldModel | undefined {
    const { query, catalog } = this.model;
    if (parent === query) {
      return { origin: { kind: /.Count$/.test(name) ? 'count' : 'resource', resource: name }, type: 'JSON', lists: 1 };
    }
    const list = query.fields.get(name);
    if (parent.collection === undefined || list?.origin.kind !== 'resource' || list.lists === 0) return undefined;
    const link = usualChildrenLink(catalog.conventions, parent.collection, list.origin.resource);
    return { ...list, origin: { kind: 'link', link, storedKey: name } };
  }
}
