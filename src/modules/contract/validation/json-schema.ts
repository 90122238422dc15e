import { isNumber, toDouble } from '../../../core/json/number.js';
import { toRoundedCopy } from '../../../core/json/from-js.js';
import { getField, isArray, isObject, type Json, type JsonObject } from '../../../core/json/value.js';
import { compileLenientRegExp } from '../../../core/lenient-regexp.js';
import type { Schemas } from '../document/schemas.js';

const TYPES = new Set<Json>(['null', 'boolean', 'integer', 'number', 'string', 'array', 'object']);
const BOUNDS = [
  ['exclusiveMinimum', 'minimum'],
  ['exclusiveMaximum', 'maximum'],
] as const;

const SCHEMA_KEYWORD =
  /^(?:items|not|if|then|else|contains|propertyNames|additionalProperties|unevaluatedProperties|unevaluatedItems)$/;
const SCHEMA_LIST_KEYWORD = /^(?:allOf|anyOf|oneOf|prefixItems)$/;
const SCHEMA_MAP_KEYWORD = /^(?:properties|patternProperties|dependentSchemas)$/;

function isValidPattern(pattern: Json): boolean {
  try {
    return typeof pattern === 'string' && Boolean(compileLenientRegExp(pattern));
  } catch {
    return false;
  }
}

const isNonEmptyArray = (value: Json): boolean => isArray(value) && value.length > 0;

/**
 * The keywords that constrain a value, each with a test of whether the keyword is well-formed and supported. Keywords
 * that are not listed are ignored.
 */
const USABLE_KEYWORDS: readonly (readonly [RegExp, (value: Json) => boolean])[] = [
  [SCHEMA_KEYWORD, (value) => isObject(value) || typeof value === 'boolean'],
  [SCHEMA_LIST_KEYWORD, isNonEmptyArray],
  [/^patternProperties$/, (value) => isObject(value) && Object.keys(value).every(isValidPattern)],
  [SCHEMA_MAP_KEYWORD, isObject],
  [/^dependentRequired$/, (value) => isObject(value) && Object.values(value).every(isArray)],
  [/^type$/, (value) => [value].flat().every((type) => TYPES.has(type))],
  [/^enum$/, isNonEmptyArray],
  [/^required$/, (value) => isArray(value) && value.every((key) => typeof key === 'string')],
  [/^pattern$/, isValidPattern],
  [/^(?:format|\$ref)$/, (value) => typeof value === 'string'],
  [/^multipleOf$/, (value) => isNumber(value) && toDouble(value) > 0],
  [/^(?:(?:exclusiveM|m)(?:in|ax)imum|m(?:in|ax)(?:Length|Items|Properties|Contains))$/, isNumber],
  [/^uniqueItems$/, (value) => typeof value === 'boolean'],
  [/^const$/, () => true],
  [/^\$(?:dynamic|recursive)Ref$/, () => false],
];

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
  const allOf = [...(isArray(schema.allOf) ? schema.allOf : []), ...cases];
  return { ...schema, anyOf: oneOf, ...(allOf.length > 0 && { allOf }) };
}

/** In OpenAPI 3.0, `exclusiveMinimum: true` makes `minimum` exclusive. In JSON Schema, it is the bound itself. */
function withNumericBounds(schema: JsonObject): JsonObject {
  const keywords: Record<string, Json> = { ...schema };
  for (const [flag, bound] of BOUNDS) {
    if (keywords[flag] === true && keywords[bound] !== undefined) keywords[flag] = keywords[bound];
    else if (typeof keywords[flag] === 'boolean') delete keywords[flag];
  }
  return keywords;
}

export interface ConversionOptions {
  readonly schemas: Schemas;
  /** A field with this flag is never required: `readOnly` in a request, and `writeOnly` in a response. */
  readonly optionalFlag: 'readOnly' | 'writeOnly';
  /** Registers the target of a `$ref` with the validator, and returns the schema id that replaces the reference. */
  readonly registerReference: (reference: string) => string;
  /** Called for a keyword that is left out, because it is malformed or not supported. */
  readonly onUnusable: (keyword: string, value: Json) => void;
}

/**
 * Converts an OpenAPI schema to JSON Schema. If `schema` is a part of an `allOf`, then `outerSchema` is the outermost
 * schema that combines the parts. It is needed because one part may require a field that another marks as `readOnly`.
 */
export function toJsonSchema(schema: Json, options: ConversionOptions, outerSchema = schema): object | boolean {
  if (!isObject(schema)) return schema !== false;
  const { schemas, optionalFlag } = options;
  const convert = (subschema: Json): object | boolean => toJsonSchema(subschema, options);
  const convertKeyword = (keyword: string, value: Json): unknown => {
    if (keyword === '$ref') return options.registerReference(value as string);
    if (SCHEMA_KEYWORD.test(keyword)) return convert(value);
    if (SCHEMA_LIST_KEYWORD.test(keyword))
      return (value as Json[]).map((subschema) =>
        toJsonSchema(subschema, options, keyword === 'allOf' ? outerSchema : subschema),
      );
    if (SCHEMA_MAP_KEYWORD.test(keyword))
      return Object.fromEntries(
        Object.entries(value as JsonObject).map(([name, subschema]) => [name, convert(subschema)]),
      );
    if (keyword !== 'required') return toRoundedCopy(value);
    return (value as string[]).filter(
      (key) => schemas.get(schemas.getFields(outerSchema).get(key), optionalFlag) !== true,
    );
  };

  const keywords: Record<string, unknown> = {};
  for (const [keyword, value] of Object.entries(withNumericBounds(expandDiscriminator(schema)))) {
    const isUsable = USABLE_KEYWORDS.find(([pattern]) => pattern.test(keyword))?.[1](value);
    if (isUsable) keywords[keyword] = convertKeyword(keyword, value);
    else if (isUsable === false) options.onUnusable(keyword, value);
  }
  if (schema.nullable !== true && schema['x-nullable'] !== true) return keywords;
  if (keywords.type === undefined) return { if: { type: 'null' }, else: keywords };
  return {
    ...keywords,
    type: [...new Set([keywords.type, 'null'].flat())],
    ...(Array.isArray(keywords.enum) && { enum: [...(keywords.enum as unknown[]), null] }),
  };
}
