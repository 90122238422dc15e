import { type DocumentNode, executeSync, Kind, type OperationDefinitionNode, print } from 'graphql';
import { jsonToJs } from '../../../core/json/from-js.js';
import type { Json, JsonObject } from '../../../core/json/value.js';
import type { Reader } from '../../../core/store/reader.js';
import type { ChangeNotification } from '../../notifications/notifications.module.js';
import type { Settings } from '../../../settings/settings.js';
import { getGraphqlSchema } from '../schema/build-schema.js';
import { getGraphqlModel } from '../schema/infer-model.js';
import { type FieldModel, type Model, parseMutationName, RESOURCES_FIELD, type TypeModel } from '../schema/model.js';
import { toPascalCase } from '../schema/names.js';
import { Budget } from './budget.js';
import { INTROSPECTION_FIELDS } from './depth.js';
import { matchesCollectionName } from './mutations.js';
import { Projector } from './projector.js';
import { collectFragments, type SelectedField, Selections, type Variables } from './selections.js';
import { type FieldPlan, FieldPlanner } from './field-planner.js';

function buildWrapperType(
  name: string,
  fields: readonly (readonly [string, FieldModel['type']])[],
  key?: string,
): TypeModel {
  return {
    name,
    fields: new Map(
      fields.map(([field, type]) => [field, { origin: { kind: 'stored', key: key ?? field }, type, lists: 0 }]),
    ),
  };
}

function getItemType({ collections }: Model, resource: string): FieldModel['type'] {
  return [...collections.values()].find((collection) => collection.resource === resource)?.type ?? 'JSON';
}

/** Stops filters from dropping a payload, an event or their item, because a null would look like a failed write. */
function withItemAlwaysKept(plan: FieldPlan): FieldPlan {
  return { ...plan, isRestricting: false, below: plan.below?.map((inner) => ({ ...inner, isRestricting: false })) };
}

/** A validated operation with its variables. It builds the result of a query, a mutation or a change event. */
export class PreparedOperation {
  readonly selections: Selections;
  readonly roots: readonly SelectedField[];

  constructor(
    private readonly document: DocumentNode,
    readonly operation: OperationDefinitionNode,
    private readonly variables: Variables,
    /** The model that the operation was validated against. */
    readonly model: Model,
    private readonly limits: Settings['Limits'],
  ) {
    this.selections = new Selections(document, variables);
    this.roots = this.selections.collectFields([operation])!;
  }

  runQuery(reader: Reader, budget: Budget): JsonObject {
    const { model } = this;
    const [planner, projector] = [this.#createPlanner(model, budget), new Projector(reader, budget)];
    const resolveRoot = (selected: SelectedField): Json => {
      if (INTROSPECTION_FIELDS.has(selected.name)) return this.#introspect(selected, model, budget);
      return selected.name === RESOURCES_FIELD
        ? reader.names
        : projector.projectRoot(planner.planField(selected, model.query));
    };
    return Object.fromEntries(this.roots.map((selected) => [selected.alias, resolveRoot(selected)]));
  }

  /** With no selection, the payload holds the whole item under the collection's name. */
  buildPayload(selected: SelectedField, resource: string, item: Json, reader: Reader, budget: Budget): Json {
    const model = getGraphqlModel(reader.catalog);
    const { verb, suffix } = parseMutationName(selected.name)!;
    const names = this.selections.collectFields(selected.nodes)?.map(({ name }) => name);
    if (!names) {
      budget.spendOnValue(item);
      return Object.fromEntries([[resource, item]]);
    }
    const fields = names.filter((name) => matchesCollectionName(suffix, name) || matchesCollectionName(resource, name));
    const type = buildWrapperType(
      `${toPascalCase(verb)}${suffix}Payload`,
      fields.map((name) => [name, getItemType(model, resource)]),
      '',
    );
    return budget.measure(() => this.#selectFrom(selected, type, { '': item }, reader, budget));
  }

  buildChangeResult({ message, item }: ChangeNotification, reader: Reader): JsonObject {
    const type = buildWrapperType('Change', [
      ['item', getItemType(getGraphqlModel(reader.catalog), message.collection)],
    ]);
    const selected = this.roots[0]!;
    const budget = new Budget(this.limits);
    const value = budget.measure(() => this.#selectFrom(selected, type, { ...message, item }, reader, budget));
    return Object.fromEntries([[selected.alias, value]]);
  }

  #createPlanner(model: Model, budget: Budget): FieldPlanner {
    return new FieldPlanner(model, this.selections, budget, this.limits.Depth);
  }

  #selectFrom(selected: SelectedField, type: TypeModel, value: Json, reader: Reader, budget: Budget): Json {
    const planner = this.#createPlanner(getGraphqlModel(reader.catalog), budget);
    const below = this.selections
      .collectFields(selected.nodes)
      ?.map((inner) => withItemAlwaysKept(planner.planField(inner, type)));
    const plan = {
      alias: selected.alias,
      origin: { kind: 'stored', key: '' },
      isTyped: true,
      narrowing: undefined,
      below,
      isRestricting: false,
    } as const;
    return new Projector(reader, budget).projectValue(plan, value);
  }

  /** Introspection fields are resolved by the `graphql` package's own executor. */
  #introspect({ alias, nodes }: SelectedField, model: Model, budget: Budget): Json {
    const schema = getGraphqlSchema(model);
    const variableDefinitions = this.operation.variableDefinitions?.filter(({ type }) =>
      /^(?:String|Boolean)!?$/.test(print(type)),
    );
    const operation = {
      ...this.operation,
      variableDefinitions,
      selectionSet: { kind: Kind.SELECTION_SET, selections: nodes },
    } as const;
    const document = { ...this.document, definitions: [operation, ...collectFragments(this.document).values()] };
    const variableValues = Object.fromEntries([...this.variables].map(([name, value]) => [name, jsonToJs(value)]));
    const { data, errors } = budget.interruptAtDeadline(() => executeSync({ schema, document, variableValues }));
    if (errors) throw errors[0];
    const value = data![alias] as Json;
    budget.spendOnValue(value);
    return value;
  }
}
