import { type DocumentNode, executeSync, Kind, type OperationDefinitionNode, print } from 'graphql';
import { jsonToJs } from '../../../core/json/from-js.js';
import type { Json, JsonObject } from '../../../core/json/value.js';
import { requireHeapForAnswer } from '../../../core/json/weight.js';
import type { Reader } from '../../../core/store/reader.js';
import type { Notice } from '../../notifications/notifications.module.js';
import type { Settings } from '../../../settings/settings.js';
import { schemaOf } from '../schema/build-schema.js';
import { modelOf } from '../schema/infer-model.js';
import { type FieldModel, type Model, partsOfMutation, RESOURCES_FIELD, type TypeModel } from '../schema/model.js';
import { pascalCaseOf } from '../schema/names.js';
import { Budget } from './budget.js';
import { INTROSPECTION_FIELDS } from './depth.js';
import { namesItemsOf } from './mutations.js';
import { Projector } from './projector.js';
import { fragmentsIn, type Selected, Selections, type Variables } from './selections.js';
import { type Step, StepMaker } from './steps.js';

function typeWith(name: string, fields: readonly (readonly [string, FieldModel['type']])[], key?: string): TypeModel {
  return {
    name,
    fields: new Map(
      fields.map(([field, type]) => [field, { origin: { kind: 'stored', key: key ?? field }, type, lists: 0 }]),
    ),
  };
}

function itemTypeOf({ collections }: Model, resource: string): FieldModel['type'] {
  return [...collections.values()].find((collection) => collection.resource === resource)?.type ?? 'JSON';
}

/** Stops filters from dropping a payload, an event or their item, because a null would look like a failed write. */
function keepingItem(step: Step): Step {
  return { ...step, isRestricting: false, below: step.below?.map((inner) => ({ ...inner, isRestricting: false })) };
}

/** A validated operation with its variables. It builds the result of a query, a mutation or a change event. */
export class Run {
  readonly selections: Selections;
  readonly roots: readonly Selected[];

  constructor(
    private readonly document: DocumentNode,
    readonly operation: OperationDefinitionNode,
    private readonly variables: Variables,
    /** The model that the operation was validated against. */
    readonly model: Model,
    private readonly limits: Settings['Limits'],
  ) {
    this.selections = new Selections(document, variables);
    this.roots = this.selections.below([operation])!;
  }

  query(reader: Reader, budget: Budget): JsonObject {
    const { model } = this;
    const [steps, projector] = [this.#stepMaker(model, budget), new Projector(reader, budget)];
    const answer = (selected: Selected): Json => {
      if (INTROSPECTION_FIELDS.has(selected.name)) return this.#introspect(selected, model, budget);
      return selected.name === RESOURCES_FIELD ? reader.names : projector.root(steps.stepFor(selected, model.query));
    };
    const data = Object.fromEntries(this.roots.map((selected) => [selected.alias, answer(selected)]));
    requireHeapForAnswer(data);
    return data;
  }

  /** With no selection, the payload holds the whole item under the collection's name. */
  payload(selected: Selected, resource: string, item: Json, reader: Reader, budget: Budget): Json {
    const model = modelOf(reader.catalog);
    const { verb, suffix } = partsOfMutation(selected.name)!;
    const names = this.selections.below(selected.nodes)?.map(({ name }) => name);
    if (!names) {
      budget.spendOnWhole(item);
      return Object.fromEntries([[resource, item]]);
    }
    const fields = names.filter((name) => namesItemsOf(suffix, name) || namesItemsOf(resource, name));
    const type = typeWith(
      `${pascalCaseOf(verb)}${suffix}Payload`,
      fields.map((name) => [name, itemTypeOf(model, resource)]),
      '',
    );
    return budget.measure(() => this.#selectFrom(selected, type, { '': item }, reader, budget));
  }

  change({ message, item }: Notice, reader: Reader): JsonObject {
    const type = typeWith('Change', [['item', itemTypeOf(modelOf(reader.catalog), message.collection)]]);
    const selected = this.roots[0]!;
    const budget = new Budget(this.limits);
    const value = budget.measure(() => this.#selectFrom(selected, type, { ...message, item }, reader, budget));
    return Object.fromEntries([[selected.alias, value]]);
  }

  #stepMaker(model: Model, budget: Budget): StepMaker {
    return new StepMaker(model, this.selections, budget, this.limits.Depth);
  }

  #selectFrom(selected: Selected, type: TypeModel, value: Json, reader: Reader, budget: Budget): Json {
    const steps = this.#stepMaker(modelOf(reader.catalog), budget);
    const below = this.selections.below(selected.nodes)?.map((inner) => keepingItem(steps.stepFor(inner, type)));
    const step = {
      alias: selected.alias,
      origin: { kind: 'stored', key: '' },
      isTyped: true,
      narrowing: undefined,
      below,
      isRestricting: false,
    } as const;
    return new Projector(reader, budget).given(step, value);
  }

  /** Introspection fields are resolved by the `graphql` package's own executor. */
  #introspect({ alias, nodes }: Selected, model: Model, budget: Budget): Json {
    const schema = schemaOf(model);
    const variableDefinitions = this.operation.variableDefinitions?.filter(({ type }) =>
      /^(?:String|Boolean)!?$/.test(print(type)),
    );
    const operation = {
      ...this.operation,
      variableDefinitions,
      selectionSet: { kind: Kind.SELECTION_SET, selections: nodes },
    } as const;
    const document = { ...this.document, definitions: [operation, ...fragmentsIn(this.document).values()] };
    const variableValues = Object.fromEntries([...this.variables].map(([name, value]) => [name, jsonToJs(value)]));
    const { data, errors } = budget.interruptAtDeadline(() => executeSync({ schema, document, variableValues }));
    if (errors) throw errors[0];
    const value = data![alias] as Json;
    budget.spendOnWhole(value);
    return value;
  }
}
