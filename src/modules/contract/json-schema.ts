import { toRoundedCopy } from '../../core/json/from-js.js';
import { getField, isArray, isObject, type Json, type JsonObject, buildObject } from '../../core/json/value.js';
import type { ContractDocument } from './document.js';

/** The schema id under which Ajv knows the whole contract. Each `$ref` is prefixed with it. */
export const ROOT_ID = 'contract';
/** These keywords are removed. Ajv would search the examples for schemas, and would reject the other keywords. */
const OMITTED_KEYWORDS = new Set(['example', 'examples', '$schema', 'id', 'nullable', 'discriminator']);
const BOUNDS = [
  ['exclusiveMinimum', 'minimum'],
  ['exclusiveMaximum', 'maximum'],
] as const;

const getRefName = (reference: Json | undefined): string | undefined =>
  typeof reference === 'string' ? reference.split('/').at(-1) : undefined;

/**
 * Rewrites a `oneOf` with a discriminator, so that a value must match the branch that its discriminator names.
 * A plain `oneOf` would often fail, because a value matches several branches that have the same required fields.
 */
function expandDiscriminator({ oneOf, discriminator, ...schema }: JsonObject): JsonObject {
  const field = getField(discriminator, 'propertyName');
  if (!isArray(oneOf) || typeof field !== 'string') return { ...schema, ...(oneOf && { oneOf }) };
  const mapping = Object.entries((getField(discriminator, 'mapping') ?? {}) as JsonObject);
  const cases = oneOf.flatMap((branch): Json[] => {
    const name = getRefName(getField(branch, '$ref'));
    if (name === undefined) return [];
    const aliases = mapping.filter(([, target]) => getRefName(target) === name).map(([alias]) => alias);
    const selectsBranch = {
      required: [field],
      properties: { [field]: { enum: aliases.length > 0 ? aliases : [name] } },
    };
    return [{ anyOf: [{ not: selectsBranch }, branch] }];
  });
  return { ...schema, anyOf: oneOf, allOf: [...(isArray(schema.allOf) ? schema.allOf : []), ...cases] };
}

/** `outerSchema` is the schema that includes this one through `allOf`, or else this schema itself. */
function convertKeywords(original: JsonObject, outerSchema: Json, document: ContractDocument): JsonObject {
  const schema = expandDiscriminator(original);
  const keywords = Object.fromEntries(Object.entries(schema).filter(([key]) => !OMITTED_KEYWORDS.has(key)));
  if (typeof keywords.$ref === 'string') keywords.$ref = ROOT_ID + keywords.$ref;
  for (const [flag, bound] of BOUNDS) {
    if (keywords[flag] === true && keywords[bound] !== undefined) keywords[flag] = keywords[bound];
    else if (typeof keywords[flag] === 'boolean') delete keywords[flag];
  }
  // Only the server sends read-only fields, so a request need not have them.
  if (isArray(keywords.required))
    keywords.required = keywords.required.filter(
      (name) => document.findInSchema(outerSchema, 'properties', name as string, 'readOnly') !== true,
    );
  if (schema.nullable !== true) return keywords;
  if (keywords.type === undefined)
    return { if: { type: 'null' }, else: { ...keywords, ...(schema.$ref !== undefined && { $ref: schema.$ref }) } };
  return {
    ...keywords,
    type: [keywords.type, 'null'].flat(),
    ...(isArray(keywords.enum) && { enum: [...keywords.enum, null] }),
  };
}

/** Converts OpenAPI schemas to JSON Schema for validating requests. */
export function toRequestJsonSchema(root: Json, document: ContractDocument): object {
  function convert(value: Json, outerSchema?: Json): Json {
    if (isArray(value)) return value.map((element) => convert(element, outerSchema));
    if (!isObject(value)) return value;
    const convertField = (key: string, field: Json): Json => {
      if (key === 'enum' || key === 'const') return field;
      // The keys of these objects are user-defined names, not schema keywords.
      if ((key === 'properties' || key === 'schemas') && isObject(field))
        return buildObject(Object.entries(field).map(([name, schema]) => [name, convert(schema)]));
      return convert(field, key === 'allOf' ? (outerSchema ?? value) : undefined);
    };
    const keywords = Object.entries(convertKeywords(value, outerSchema ?? value, document));
    return buildObject(keywords.map(([key, field]) => [key, convertField(key, field)]));
  }
  return toRoundedCopy(convert(root));
}
