import { isNumber } from '../json/number.js';
import { resolveJsonRef } from '../json/pointer.js';
import { getField, isArray, isObject, type Json, type JsonArray, type JsonObject, buildObject } from '../json/value.js';
import { type FieldShape, type Kind, getValueKind, KINDS, type Shape } from './inference.js';

const EMPTY_SHAPE: Shape = { kinds: [], fields: [] };
const KIND_BY_TYPE = new Map<Json, Kind>([
  ['null', 'null'],
  ['boolean', 'boolean'],
  ['integer', 'int'],
  ['number', 'float'],
  ['string', 'string'],
  ['array', 'array'],
  ['object', 'object'],
]);
/** These keywords have the same meaning in JSON Schema and OpenAPI 3.0. */
const TEXT_KEYWORDS = new Set(['description', 'format', 'pattern']);
const NUMBER_KEYWORDS = new Set(['minimum', 'maximum', 'multipleOf', 'minLength', 'maxLength', 'minItems', 'maxItems']);
/** The depth is limited because a schema may refer to itself, or to one part many times. */
const MAX_DEPTH = 8;

function getKeywordValues(schema: Json, keyword: string): JsonArray {
  const value = getField(schema, keyword);
  return isArray(value) ? value : value === undefined ? [] : [value];
}

/** Only references within the schema are followed. */
function resolveLocalRef(schema: Json, root: Json): Json[] {
  const reference = getField(schema, '$ref');
  if (typeof reference !== 'string' || !/^#(?:\/|$)/.test(reference)) return [];
  return [resolveJsonRef(root, reference) ?? null];
}

function pickKeywords(schema: JsonObject): JsonObject {
  const isSupported = ([keyword, value]: [string, Json]): boolean =>
    TEXT_KEYWORDS.has(keyword)
      ? typeof value === 'string'
      : NUMBER_KEYWORDS.has(keyword)
        ? isNumber(value)
        : keyword === 'enum';
  return buildObject(Object.entries(schema).filter(isSupported));
}

/** Merges a declared schema's shape into a shape that was inferred from data or built from another schema. */
export function mergeDeclaredShape(found: Shape, declared: Shape | undefined): Shape {
  if (!declared) return found;
  const fields = new Map(found.fields.map((field) => [field.key, field]));
  for (const field of declared.fields) {
    const other = fields.get(field.key);
    const isRequiredBySchema = Boolean(field.isRequiredBySchema || other?.isRequiredBySchema);
    fields.set(field.key, {
      ...field,
      isRequiredBySchema,
      // A shape with `schemaKeywords` comes from a schema, not from data.
      isMissingInData:
        (field.isRequired && !found.schemaKeywords && found.kinds.includes('object') && !other?.isRequired) ||
        undefined,
      isRequired: field.isRequired || Boolean(other?.isRequired),
      shape: mergeDeclaredShape(other?.shape ?? EMPTY_SHAPE, field.shape),
    });
  }
  return {
    kinds: KINDS.filter((kind) => found.kinds.includes(kind) || declared.kinds.includes(kind)),
    fields: [...fields.values()],
    hasMoreFields: found.hasMoreFields,
    elements: found.elements ? mergeDeclaredShape(found.elements, declared.elements) : declared.elements,
    schemaKeywords: { ...found.schemaKeywords, ...declared.schemaKeywords },
  };
}

/** Converts a JSON Schema to a shape. Keywords that a shape cannot express are ignored. */
export function schemaToShape(schema: Json, root = schema, level = 0): Shape {
  if (!isObject(schema) || level > MAX_DEPTH) return EMPTY_SHAPE;
  const toChildShape = (part: Json): Shape => schemaToShape(part, root, level + 1);
  const [properties, items] = [getField(schema, 'properties'), getField(schema, 'items')];
  const fields = Object.entries(isObject(properties) ? properties : {}).map(([key, part]): FieldShape => {
    const isRequiredBySchema = getKeywordValues(schema, 'required').includes(key);
    return { key, shape: toChildShape(part), isRequired: isRequiredBySchema, isRequiredBySchema, isCommon: true };
  });
  const types = [...getKeywordValues(schema, 'type'), ...(properties ? ['object'] : [])].map((type) =>
    KIND_BY_TYPE.get(type),
  );
  const own: Shape = {
    kinds: KINDS.filter(
      (kind) => types.includes(kind) || getKeywordValues(schema, 'enum').some((value) => getValueKind(value) === kind),
    ),
    fields,
    elements: items === undefined ? undefined : toChildShape(items),
    schemaKeywords: pickKeywords(schema),
  };
  // A field that one branch of `anyOf` or `oneOf` requires is not required overall.
  const makeFieldsOptional = ({ kinds, elements, fields: branchFields }: Shape): Shape => ({
    kinds,
    elements,
    fields: branchFields.map((field) => ({ ...field, isRequired: false, isRequiredBySchema: false })),
  });
  const parts = [...resolveLocalRef(schema, root), ...getKeywordValues(schema, 'allOf')].map(toChildShape);
  const branches = [...getKeywordValues(schema, 'anyOf'), ...getKeywordValues(schema, 'oneOf')]
    .map(toChildShape)
    .map(makeFieldsOptional);
  return [...parts, ...branches].reduce(mergeDeclaredShape, own);
}
