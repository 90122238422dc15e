import { GraphQLError } from 'graphql';
import { Problem, quote } from '../../../core/errors.js';
import { toPlural } from '../../../core/inflect.js';
import { describeKind, getField, isContainer, isObject, type Json, type JsonObject } from '../../../core/json/value.js';
import type { Operation } from '../../../core/store/operation.js';
import { requireObject } from '../../../core/store/plan/bodies.js';
import { findClosestName } from '../../../core/suggest.js';
import { getItemInputType } from '../schema/build-schema.js';
import { type CollectionModel, type GraphqlModel, type MutationVerb, MUTATION_VERBS } from '../schema/model.js';
import { toCamelCase, toGraphqlName, toPascalCase } from '../schema/names.js';
import { withStoredKeys } from './arguments.js';
import { coerceInput } from './coercion.js';
import type { SelectedField } from './selections.js';

export interface Mutation {
  readonly verb: MutationVerb;
  /** The part of the mutation's name after the verb, such as `OrderItems`. */
  readonly suffix: string;
  readonly resource: string;
  readonly operation: Operation;
  /** Set if the collection does not exist yet and its name looks like a typo. */
  readonly warning?: string | undefined;
}

/** The collection that a mutation changes. It has no `type` if it does not exist yet. */
type TargetCollection = Pick<CollectionModel, 'resource' | 'field' | 'idName'> & Partial<Pick<CollectionModel, 'type'>>;

const MUTATION_NAME = new RegExp(`^(${MUTATION_VERBS.join('|')})(.+)$`);

/**
 * Splits `addUsers` into its verb and suffix, and throws for an invalid name. Validation cannot check the name, because
 * the schema has no `Mutation` type while the data has no collection.
 */
export function parseMutationName({ name, nodes }: SelectedField): Pick<Mutation, 'verb' | 'suffix'> {
  const [, verb, suffix] = MUTATION_NAME.exec(name) ?? [];
  if (suffix !== undefined) return { verb: verb as MutationVerb, suffix };
  const message = `There is no mutation ${quote(name)}. Each is one of ${MUTATION_VERBS.join(', ')}, and then a collection, as in addUsers.`;
  throw new GraphQLError(message, { nodes: nodes[0] });
}

/** Whether a name matches a mutation's suffix. Both `orderItems` and `order_items` match `OrderItems`. */
export function matchesCollectionName(suffix: string, name: string): boolean {
  return toPascalCase(name).toLowerCase() === toPascalCase(suffix).toLowerCase();
}

function findCollection({ collections }: GraphqlModel, suffix: string): CollectionModel | undefined {
  return collections.get(suffix) ?? [...collections.values()].find(({ field }) => matchesCollectionName(suffix, field));
}

function coerceItem(item: Json, model: GraphqlModel, suffix: string): Json {
  const collection = findCollection(model, suffix);
  return collection ? coerceInput(item, getItemInputType(model, collection)) : item;
}

function findItemKey(input: JsonObject, suffix: string): string | undefined {
  return Object.keys(input).find((key) => matchesCollectionName(suffix, key));
}

/** Finds the collection to change. A new collection is named after the input field that holds the item. */
function resolveTarget(model: GraphqlModel, suffix: string, input: JsonObject): TargetCollection {
  const collection = findCollection(model, suffix);
  if (collection) return collection;
  const resource = findItemKey(input, suffix) ?? toCamelCase(suffix);
  if (model.catalog.resources.some(({ name, isCollection }) => !isCollection && matchesCollectionName(suffix, name))) {
    throw new Problem('not_a_collection', `${quote(resource)} is a single object, and mutations are for collections.`, {
      status: 409,
      hint: 'Change it by REST, with PUT or PATCH.',
    });
  }
  return { resource, field: resource, idName: toGraphqlName(model.catalog.conventions.getIdField(resource)) };
}

/** Suggests an existing mutation if the name is its singular (`addUser` for `addUsers`) or is one letter off. */
function suggestMutation(verb: MutationVerb, suffix: string, { collections }: GraphqlModel): string | undefined {
  const best = findClosestName(toPlural(suffix), collections.keys());
  return best && best.edits <= 1 ? `Did you mean ${quote(verb + best.name)}?` : undefined;
}

/**
 * Translates a mutation field into the same store operation that the REST API would use. `model` is the current model,
 * and `validatedModel` is the one that the GraphQL request was validated against. They differ if an earlier mutation
 * field has changed the schema, and the item is then coerced with both.
 */
export function parseMutation(
  selected: SelectedField,
  args: ReadonlyMap<string, Json>,
  model: GraphqlModel,
  validatedModel: GraphqlModel,
): Mutation {
  const { verb, suffix } = parseMutationName(selected);
  const input = args.get('input');
  if (!isObject(input) || args.size > 1)
    throw new Problem('invalid_body', `${selected.name} takes one argument, the object "input".`);
  const { resource, field, idName, type } = resolveTarget(model, suffix, input);
  const suggestion = type ? undefined : suggestMutation(verb, suffix, model);
  const warning = suggestion && `The data had no collection ${quote(resource)}. ${suggestion}`;

  const itemKey = Object.hasOwn(input, field) ? field : (findItemKey(input, suffix) ?? field);
  const expectedKeys = { add: [itemKey], update: [idName, 'patch'], replace: [idName, itemKey], delete: [idName] }[
    verb
  ];
  const invalidInputError = (detail: string): Problem =>
    new Problem('invalid_body', `The input of ${selected.name} ${detail}.`, {
      hint: suggestion ?? `It reads like {${expectedKeys.map((key) => `${key}: …`).join(', ')}}.`,
    });
  const requireField = (key: string): Json => {
    const value = getField(input, key);
    if (value === undefined) throw invalidInputError(`lacks ${quote(key)}`);
    return value;
  };
  for (const key of expectedKeys) requireField(key);
  const unknownKey = Object.keys(input).find((key) => !expectedKeys.includes(key));
  if (unknownKey !== undefined) throw invalidInputError(`has no field ${quote(unknownKey)}`);

  const readItem = (key: string): Json => {
    const item = coerceItem(requireObject(requireField(key), `input.${key}`), validatedModel, suffix);
    return withStoredKeys(model === validatedModel ? item : coerceItem(item, model, suffix), type);
  };
  const buildOperation = (): Operation => {
    if (verb === 'add') return { kind: 'add', path: [resource], value: readItem(itemKey) };
    const id = requireField(idName);
    if (id === null || isContainer(id))
      throw new Problem('invalid_id', `The ${idName} must be text or a number, not ${describeKind(id)}.`);
    const path = [resource, String(id)];
    if (verb === 'delete') return { kind: 'remove', path, dependents: [] };
    if (verb === 'update') return { kind: 'patch', path, format: 'merge', patch: readItem('patch') };
    return { kind: 'replace', path, value: readItem(itemKey), createsMissing: false };
  };
  return { verb, suffix, resource, warning, operation: buildOperation() };
}
