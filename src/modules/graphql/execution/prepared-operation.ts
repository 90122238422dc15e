import { type DocumentNode, executeSync, Kind, type OperationDefinitionNode, print } from 'graphql';
import { jsonToJs } from '../../../core/json/from-js.js';
import type { Json, JsonObject } from '../../../core/json/value.js';
import type { Reader } from '../../../core/store/reader.js';
import type { ChangeNotification } from '../../notifications/notifications.module.js';
import type { Settings } from '../../../settings/settings.js';
import { getGraphqlSchema } from '../schema/build-schema.js';
import { getGraphqlModel } from '../schema/infer-model.js';
import { type FieldModel, type GraphqlModel, RESOURCES_FIELD, type TypeModel } from '../schema/model.js';
import { toPascalCase } from '../schema/names.js';
import { Budget } from './budget.js';
import { INTROSPECTION_FIELDS } from './depth.js';
import { matchesCollectionName, type Mutation } from './mutations.js';
import { Projector } from './projector.js';
import { collectFragments, type SelectedField, Selections, type Variables } from './selections.js';
import { type FieldPlan, FieldPlanner } from './field-planner.js';

/**
 * Builds the model of the field that returns the item in a mutation payload or a change event. The field reads the
 * property `key`, and has the item type of `resource`.
 */
function buildItemField({ collections }: GraphqlModel, resource: string, key: string): FieldModel {
  const type = [...collections.values()].find((collection) => collection.resource === resource)?.type ?? 'JSON';
  return { origin: { kind: 'stored', key }, type, listDepth: 0 };
}

/**
 * A nested filter with no match normally removes its parent from the result. This turns that off for a mutation
 * payload, a change event, and the item in either, because the resulting null would look like a failed write.
 */
function disableParentDropping(plan: FieldPlan): FieldPlan {
  const children = plan.children?.map((child) => ({ ...child, canDropParent: false }));
  return { ...plan, canDropParent: false, children };
}

/** A validated operation with its variables. It builds the result of a query, a mutation or a change event. */
export class PreparedOperation {
  readonly selections: Selections;
  readonly rootFields: readonly SelectedField[];

  constructor(
    private readonly document: DocumentNode,
    readonly operation: OperationDefinitionNode,
    private readonly variables: Variables,
    /** The model that the operation was validated against. */
    readonly model: GraphqlModel,
    private readonly limits: Settings['Limits'],
  ) {
    this.selections = new Selections(document, variables);
    this.rootFields = this.selections.collectFields([operation]);
  }

  runQuery(reader: Reader, budget: Budget): JsonObject {
    const planner = new FieldPlanner(this.model, this.selections, budget, this.limits.Depth);
    const projector = new Projector(reader, budget);
    const resolveRoot = (selected: SelectedField): Json => {
      if (INTROSPECTION_FIELDS.has(selected.name)) return this.#introspect(selected, budget);
      if (selected.name === RESOURCES_FIELD) return reader.names;
      return projector.projectRoot(planner.planField(selected, this.model.query));
    };
    return Object.fromEntries(this.rootFields.map((selected) => [selected.alias, resolveRoot(selected)]));
  }

  /**
   * Builds the result of a mutation from the item that it wrote. The client selects the item by the collection's name
   * in any spelling, such as `orderItems` or `order_items`. With no selection, the payload holds the whole item under
   * the collection's stored name.
   */
  buildPayload(selected: SelectedField, mutation: Mutation, item: Json, reader: Reader, budget: Budget): Json {
    const { verb, suffix, resource } = mutation;
    const names = this.selections.collectSubfields(selected)?.map(({ name }) => name);
    if (!names) {
      budget.spendOnJson(item);
      return { [resource]: item };
    }
    const itemNames = names.filter(
      (name) => matchesCollectionName(suffix, name) || matchesCollectionName(resource, name),
    );
    const model = getGraphqlModel(reader.catalog);
    const fields = new Map(itemNames.map((name) => [name, buildItemField(model, resource, name)]));
    const type = { name: `${toPascalCase(verb)}${suffix}Payload`, fields };
    // The payload holds the item only under `itemNames`, because a selection can read any key of the payload, even one
    // that `type` lacks.
    const payload = Object.fromEntries(itemNames.map((name) => [name, item]));
    return budget.runTimed(() => this.#selectFrom(selected, type, payload, reader, budget));
  }

  buildChangeResult({ message, item }: ChangeNotification, reader: Reader): JsonObject {
    const [selected] = this.rootFields;
    // A directive can skip the subscription's only field.
    if (!selected) return {};
    const itemField = buildItemField(getGraphqlModel(reader.catalog), message.collection, 'item');
    const type = { name: 'Change', fields: new Map([['item', itemField]]) };
    const budget = new Budget(this.limits);
    const change = budget.runTimed(() => this.#selectFrom(selected, type, { ...message, item }, reader, budget));
    return { [selected.alias]: change };
  }

  #selectFrom(selected: SelectedField, type: TypeModel, value: JsonObject, reader: Reader, budget: Budget): Json {
    const planner = new FieldPlanner(getGraphqlModel(reader.catalog), this.selections, budget, this.limits.Depth);
    const plans = this.selections
      .collectSubfields(selected)
      ?.map((child) => disableParentDropping(planner.planField(child, type)));
    return new Projector(reader, budget).projectObject(plans, value);
  }

  /** Introspection fields are resolved by the `graphql` package's own executor. */
  #introspect({ alias, nodes }: SelectedField, budget: Budget): Json {
    const schema = getGraphqlSchema(this.model);
    // Keep only the string and boolean variables, because introspection uses no others. graphql-js checks every
    // declared variable, and could reject a value that this server allows.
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
    budget.spendOnJson(value);
    return value;
  }
}
