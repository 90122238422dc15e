import { toSingular } from '../../../core/inflect.js';
import { isEqual, type Json } from '../../../core/json/value.js';
import { findKey, normalizeName, type Schemas } from '../document/schemas.js';

const ID_KEYS = ['id', '_id', 'uuid', 'guid', 'sid', 'gid', 'uid'];
const NAME_KEYS = ['slug', 'key', 'code', 'username', 'name'];

/**
 * Whether a field with this name is an id that the server generates, rather than a name or code that a client picks.
 */
export function isGeneratedIdName(field: string): boolean {
  return /(?:^|[-_])(?:uu|gu|[sgu])?id$|I[dD]$/.test(field);
}

/**
 * Finds the field of an item that a path parameter names: `id` for `{petId}`, or `sha` for `{commitSha}`. `listName`
 * is the last word of the list's path, such as `pets`.
 */
export function findIdField(
  fieldNames: readonly string[],
  parameter: string | undefined,
  listName: string,
): string | undefined {
  const name = normalizeName(parameter ?? 'id');
  const lastParameterWord = /(?:[A-Z][a-z]+|(?<=[-_])[A-Za-z]+)$/.exec(parameter ?? '')?.[0];
  const candidates = [
    parameter ?? 'id',
    ...(lastParameterWord ? [lastParameterWord] : []),
    ...ID_KEYS,
    `${toSingular(listName)}Id`,
  ];
  // An item without an id field is identified by a field such as `name` or `code`. If the parameter ends in `id`, only
  // `slug` is accepted for that.
  const names = name.endsWith('id') ? ['slug'] : NAME_KEYS;
  return [...candidates, ...names].map((candidate) => findKey(fieldNames, candidate)).find(Boolean);
}

/** Finds the field that has the same `enum` as a path parameter. That field identifies an item in the path. */
export function findFieldWithSameEnum(
  schemas: Schemas,
  fields: ReadonlyMap<string, Json>,
  parameterSchema: Json | undefined,
): string | undefined {
  const choices = schemas.get(parameterSchema, 'enum');
  if (choices === undefined) return undefined;
  return [...fields].find(([, field]) => isEqual(schemas.get(field, 'enum'), choices))?.[0];
}

/** Returns the schema of the ids that both the item's field and the path parameters of its operations accept. */
export function buildIdSchema(
  schemas: Schemas,
  fieldSchema: Json | undefined,
  parameterSchemas: readonly Json[],
): Json {
  const isUnconstrainedString = (schema: Json | undefined): boolean =>
    schemas.getType(schema) === 'string' &&
    ['format', 'pattern'].every((keyword) => schemas.get(schema, keyword) === undefined);
  const parameterSchema =
    parameterSchemas.find((schema) => schemas.getType(schema) && !isUnconstrainedString(schema)) ??
    parameterSchemas[0] ??
    {};
  const type = schemas.getType(parameterSchema);
  // If the path accepts only numbers, the ids must be numbers even where the field allows any string. Otherwise no
  // request could address the item.
  if (isUnconstrainedString(fieldSchema) && (type === 'integer' || type === 'number')) return parameterSchema;
  // If the result has no type, `IdAllocator` chooses numbers. So an untyped field takes the parameter's schema only if
  // that has a format or a pattern, which could reject numbers.
  const fieldType = schemas.getType(fieldSchema);
  const usesParameter =
    fieldSchema === undefined ||
    fieldType === type ||
    (fieldType === undefined && type === 'string' && !isUnconstrainedString(parameterSchema));
  return { allOf: [fieldSchema ?? {}, usesParameter ? parameterSchema : {}] };
}
