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
    const names = { required: [field], properties: { [field]: { enum: aliases.length > 0 ? aliases : [name] } } };
    return [{ anyOf: [{ not: names }, branch] }];
  });
  return { ...schema, anyOf: oneOf, allOf: [...(isArray(schema.allOf) ? schema.allOf : []), ...cases] };
}

/** `whole` is the schema that includes this one through `allOf`, or else this schema itself. */
function convertKeywords(given: JsonObject, whole: Json, document: ContractDocument): JsonObject {
  const schema = expandDiscriminator(given);
  const kept = Object.fromEntries(Object.entries(schema).filter(([key]) => !OMITTED_KEYWORDS.has(key)));
  if (typeof kept.$ref === 'string') kept.$ref = ROOT_ID + kept.$ref;
  for (const [flag, bound] of BOUNDS) {
    if (kept[flag] === true && kept[bound] !== undefined) kept[flag] = kept[bound];
    else if (typeof kept[flag] === 'boolean') delete kept[flag];
  }
  // Only the server sends read-only fields, so a request need not have them.
  if (isArray(kept.required))
    kept.required = kept.required.filter(
      (name) => document.findInSchema(whole, 'properties', name as string, 'readOnly') !== true,
    );
  if (schema.nullable !== true) return kept;
  if (kept.type === undefined)
    return { if: { type: 'null' }, else: { ...kept, ...(schema.$ref !== undefined && { $ref: schema.$ref }) } };
  return { ...kept, type: [kept.type, 'null'].flat(), ...(isArray(kept.enum) && { enum: [...kept.enum, null] }) };
}

/** Converts OpenAPI schemas to JSON Schema for validating requests. */
export function toRequestJsonSchema(root: Json, document: ContractDocument): object {
  function convert(value: Json, whole?: Json): Json {
    if (isArray(value)) return value.map((each) => convert(each, whole));
    if (!isObject(value)) return value;
    const member = (key: string, each: Json): Json => {
      if (key === 'enum' || key === 'const') return each;
      // The keys of these objects are user-defined names, not schema keywords.
      if ((key === 'properties' || key === 'schemas') && isObject(each))
        return buildObject(Object.entries(each).map(([name, schema]) => [name, convert(schema)]));
      return convert(each, key === 'allOf' ? (whole ?? value) : undefined);
    };
    const keywords = Object.entries(convertKeywords(value, whole ?? value, document));
    return buildObject(keywords.map(([key, each]) => [key, member(key, each)]));
  }
  return toRoundedCopy(convert(root));
}
