import { buildObject, getField, isArray, isObject, type Json, type JsonArray, type JsonObject } from '../json/value.js';
import type { RefResolver } from './field.js';

/** A chain of `$ref` and `allOf` that is longer than this is treated as a cycle. */
const MAX_MERGE_DEPTH = 32;

const TYPE_BY_KEYWORD = [
  ['properties', 'object'],
  ['required', 'object'],
  ['additionalProperties', 'object'],
  ['items', 'array'],
  ['prefixItems', 'array'],
  ['pattern', 'string'],
  ['format', 'string'],
  ['minLength', 'string'],
  ['maxLength', 'string'],
  ['minimum', 'number'],
  ['maximum', 'number'],
] as const;

export function getList(schema: JsonObject, keyword: string): JsonArray {
  const value = getField(schema, keyword);
  return isArray(value) ? value : [];
}

/** Combines two schemas, as `allOf` does. If both have a simple keyword, such as `minimum`, the second wins. */
function mergeSchemas(first: JsonObject, second: JsonObject): JsonObject {
  const merged: Record<string, Json> = { ...first, ...second };
  if (isObject(first.properties) && isObject(second.properties)) {
    const { properties } = first;
    const added = Object.entries(second.properties).map(([key, schema]): [string, Json] => {
      const earlier = getField(properties, key);
      return [key, earlier === undefined ? schema : { allOf: [earlier, schema] }];
    });
    merged.properties = buildObject([...Object.entries(properties), ...added]);
  }
  if (first.required && second.required) merged.required = [first, second].flatMap((part) => getList(part, 'required'));
  if (isObject(first.items) && isObject(second.items)) merged.items = { allOf: [first.items, second.items] };
  if (first.if !== undefined && second.if !== undefined) {
    // A schema can have only one `if`, so the first schema's condition moves into the second's `then` and `else`.
    const earlier = buildObject(Object.entries(first).filter(([keyword]) => /^(?:if|then|else)$/.test(keyword)));
    for (const outcome of ['then', 'else']) merged[outcome] = { allOf: [earlier, second[outcome] ?? {}] };
  }
  return merged;
}

/** Follows `$ref` and merges `allOf`, so that all of a schema's keywords are in one object. */
export function flattenSchema(schema: Json | undefined, resolveRef: RefResolver, depth = 0): JsonObject {
  if (!isObject(schema) || depth > MAX_MERGE_DEPTH) return {};
  if (schema.$ref === undefined && schema.allOf === undefined) return schema;
  const { $ref, allOf: _, ...keywords } = schema;
  const parts = [typeof $ref === 'string' ? resolveRef($ref) : undefined, ...getList(schema, 'allOf')];
  return [...parts.map((part) => flattenSchema(part, resolveRef, depth + 1)), keywords].reduce(mergeSchemas);
}

/**
 * Returns a schema that requires the property of an OpenAPI discriminator. The property's value must be the key that
 * `discriminator.mapping` has for `branch`, or else the branch's schema name, unless the branch's own `const` or `enum`
 * says otherwise. The schema is empty if there is no discriminator, or if `branch` is not a `$ref`.
 */
function buildDiscriminatorSchema(discriminator: Json | undefined, branch: Json, resolveRef: RefResolver): JsonObject {
  const property = getField(discriminator, 'propertyName');
  const reference = getField(branch, '$ref');
  if (typeof property !== 'string' || typeof reference !== 'string') return {};
  const name = reference.slice(reference.lastIndexOf('/') + 1);
  const mapping = getField(discriminator, 'mapping');
  const mappingEntry = Object.entries(isObject(mapping) ? mapping : {}).find(
    ([, target]) => target === reference || target === name,
  );
  const propertySchema = flattenSchema(getField(flattenSchema(branch, resolveRef).properties, property), resolveRef);
  if (
    propertySchema.const !== undefined ||
    (isArray(propertySchema.enum) && !propertySchema.enum.includes(mappingEntry?.[0] ?? name))
  )
    return { required: [property] };
  return { properties: { [property]: { const: mappingEntry?.[0] ?? name } }, required: [property] };
}

/**
 * Returns the alternatives of a flattened schema that has `oneOf`, `anyOf` or several types. Each is a whole schema.
 * The list is empty for a schema without alternatives.
 */
export function listBranches(schema: JsonObject, resolveRef: RefResolver): JsonObject[] {
  const keyword = ['oneOf', 'anyOf'].find((name) => getList(schema, name).length > 0);
  if (keyword === undefined) return getList(schema, 'type').map((type) => ({ ...schema, type }));
  const { [keyword]: _, discriminator, ...sharedKeywords } = schema;
  return getList(schema, keyword).map((branch) => {
    const flattened = flattenSchema(branch, resolveRef);
    // A branch may extend its parent schema, and so inherit the same `oneOf` or `anyOf`. Clear it to avoid a loop.
    const branchSchema = flattened[keyword] === schema[keyword] ? { ...flattened, [keyword]: [] } : flattened;
    return [sharedKeywords, branchSchema, buildDiscriminatorSchema(discriminator, branch, resolveRef)].reduce(
      mergeSchemas,
    );
  });
}

/**
 * Returns two schemas: one for `if` with `then`, and one for `else`. A value that is generated for `else` may match
 * `if` by chance, so it still has to be validated.
 */
export function listConditionBranches(schema: JsonObject, resolveRef: RefResolver): JsonObject[] {
  const sharedKeywords = buildObject(Object.entries(schema).filter(([keyword]) => !/^(?:if|then|else)$/.test(keyword)));
  return [[schema.if, schema.then], [schema.else]].map((parts) =>
    parts.map((part) => flattenSchema(part, resolveRef)).reduce(mergeSchemas, sharedKeywords),
  );
}

/** Returns the type that a schema states, or that its keywords imply. */
export function getSchemaType(schema: JsonObject): string | undefined {
  if (typeof schema.type === 'string') return schema.type;
  return TYPE_BY_KEYWORD.find(([keyword]) => getField(schema, keyword) !== undefined)?.[1];
}
