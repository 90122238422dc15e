import { Problem, quote } from '../../../core/errors.js';
import { toPlural } from '../../../core/inflect.js';
import { describeKind, getField, isContainer, isObject, type Json, type JsonObject } from '../../../core/json/value.js';
import type { ResourceShape } from '../../../core/store/catalog.js';
import type { Operation } from '../../../core/store/operation.js';
import { requireObject } from '../../../core/store/plan/bodies.js';
import { findClosestName } from '../../../core/suggest.js';
import { findItemInput } from '../schema/build-schema.js';
import { type CollectionModel, type Model, parseMutationName, type Verb } from '../schema/model.js';
import { toCamelCase, toGraphqlName, toPascalCase } from '../schema/names.js';
import { withStoredKeys } from './arguments.js';
import { coerceInput } from './coercion.js';

interface Mutation {
  readonly verb: Verb;
  readonly resource: string;
  readonly operation: Operation;
  /** Set if the collection does not exist yet and its name looks like a typo. */
  readonly warning?: string | undefined;
}

type Target = Pick<CollectionModel, 'resource' | 'field' | 'idName'> & Partial<Pick<CollectionModel, 'type'>>;

/** Whether a name matches a mutation's suffix. Both `orderItems` and `order_items` match `OrderItems`. */
export function matchesCollectionName(suffix: string, name: string): boolean {
  return toPascalCase(name).toLowerCase() === toPascalCase(suffix).toLowerCase();
}

function findCollection({ collections }: Model, suffix: string): CollectionModel | undefined {
  return collections.get(suffix) ?? [...collections.values()].find(({ field }) => matchesCollectionName(suffix, field));
}

function coerceItem(item: Json, model: Model, suffix: string): Json {
  const collection = findCollection(model, suffix);
  return collection ? coerceInput(item, findItemInput(model, collection)) : item;
}

/** A collection that does not exist yet takes its name from the input field that holds the item. */
function resolveTarget(model: Model, suffix: string, input: JsonObject): Target {
  const known = findCollection(model, suffix);
  if (known) return known;
  const resource = Object.keys(input).find((name) => matchesCollectionName(suffix, name)) ?? toCamelCase(suffix);
  return { resource, field: resource, idName: toGraphqlName(model.catalog.conventions.idFieldOf(resource)) };
}

/** Suggests an existing mutation if the name is its singular (`addUser` for `addUsers`) or is one letter off. */
function suggestMutation(verb: Verb, suffix: string, { collections }: Model): string | undefined {
  const best = findClosestName(toPlural(suffix), collections.keys());
  return best && best.edits <= 1 ? `Did you mean ${quote(verb + best.name)}?` : undefined;
}

/**
 * Translates a mutation field into the same store operation that the REST API would use. An earlier field may have
 * changed the schema, so the item is also coerced with the model that it was validated against.
 */
export function parseMutation(model: Model, name: string, args: ReadonlyMap<string, Json>, validated: Model): Mutation {
  const { verb, suffix } = parseMutationName(name)!;
  const input = args.get('input');
  if (!isObject(input) || args.size > 1)
    throw new Problem('invalid_body', `${name} takes one argument, the object "input".`);
  const { resource, field, idName, type } = resolveTarget(model, suffix, input);
  const isSingle = ({ name: other, isCollection }: ResourceShape): boolean =>
    !isCollection && matchesCollectionName(suffix, other);
  if (!type && model.catalog.resources.some(isSingle)) {
    throw new Problem('not_a_collection', `${quote(resource)} is a single object, and mutations are for collections.`, {
      status: 409,
      hint: 'Change it by REST, with PUT or PATCH.',
    });
  }
  const similar = type ? undefined : suggestMutation(verb, suffix, model);
  const warning = similar && `The data had no collection ${quote(resource)}. ${similar}`;
  const itemName =
    verb === 'update'
      ? 'patch'
      : Object.hasOwn(input, field)
        ? field
        : (Object.keys(input).find((key) => matchesCollectionName(suffix, key)) ?? field);
  const expected = [...(verb === 'add' ? [] : [idName]), ...(verb === 'delete' ? [] : [itemName])];
  const missing = expected.find((key) => getField(input, key) === undefined);
  const unknownField = Object.keys(input).find((key) => !expected.includes(key));
  if (missing !== undefined || unknownField !== undefined) {
    throw new Problem(
      'invalid_body',
      `The input of ${name} ${missing === undefined ? `has no field ${quote(unknownField!)}` : `lacks ${quote(missing)}`}.`,
      {
        hint: similar ?? `It reads like {${expected.map((key) => `${key}: …`).join(', ')}}.`,
      },
    );
  }

  const item = (): Json => {
    const coerced = coerceItem(requireObject(input[itemName]!, `input.${itemName}`), validated, suffix);
    return withStoredKeys(model === validated ? coerced : coerceItem(coerced, model, suffix), type);
  };
  if (verb === 'add') return { verb, resource, warning, operation: { kind: 'add', path: [resource], value: item() } };
  const id = input[idName]!;
  if (id === null || isContainer(id))
    throw new Problem('invalid_id', `The ${idName} must be text or a number, not ${describeKind(id)}.`);
  const path = [resource, String(id)];
  if (verb === 'delete') return { verb, resource, warning, operation: { kind: 'remove', path, dependents: [] } };
  if (verb === 'update')
    return { verb, resource, warning, operation: { kind: 'patch', path, format: 'merge', patch: item() } };
  return { verb, resource, warning, operation: { kind: 'replace', path, value: item(), createsMissing: false } };
}
