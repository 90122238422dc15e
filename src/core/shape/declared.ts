import { isNumber } from '../json/number.js';
import { resolveJsonRef } from '../json/pointer.js';
import { getField, isArray, isObject, type Json, type JsonArray, buildObject } from '../json/value.js';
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
/** The keywords that are copied into a shape. They mean the same in JSON Schema and OpenAPI 3.0. */
const TEXT_KEYWORDS = new Set(['description', 'format', 'pattern']);
const NUMBER_KEYWORDS = new Set(['minimum', 'maximum', 'multipleOf', 'minLength', 'maxLength', 'minItems', 'maxItems']);
/** The depth is limited because a schema may refer to itself, or to one subschema many times. */
const MAX_DEPTH = 8;

function getKeywordValues(schema: Json, keyword: string): JsonArray {
  const value = getField(schema, keyword);
  if (value === undefined) return [];
  return isArray(value) ? value : [value];
}

/** Returns the schema that `$ref` points to, in an array. A `$ref` to another document is ignored. */
function resolveLocalRef(schema: Json, root: Json): Json[] {
  const reference = getField(schema, '$ref');
  if (typeof reference !== 'string' || !/^#(?:\/|$)/.test(reference)) return [];
  return [resolveJsonRef(root, reference) ?? null];
}

function isSupportedKeyword([keyword, value]: [string, Json]): boolean {
  if (TEXT_KEYWORDS.has(keyword)) return typeof value === 'string';
  return NUMBER_KEYWORDS.has(keyword) ? isNumber(value) : keyword === 'enum';
}

/** Merges a declared schema's shape into a shape that was inferred from data or built from another schema. */
export function mergeDeclaredShape(base: Shape, declared: Shape | undefined): Shape {
  if (!declared) return base;
  const fields = new Map(base.fields.map((field) => [field.key, field]));
  // A shape with `schemaKeywords` comes from a schema, not from data.
  const hasStoredObjects = !base.schemaKeywords && base.kinds.includes('object');
  for (const field of declared.fields) {
    const baseField = fields.get(field.key);
    const isRequiredBySchema = Boolean(field.isRequiredBySchema || baseField?.isRequiredBySchema);
    fields.set(field.key, {
      ...field,
      isRequiredBySchema,
      isMissingInData: (field.isRequired && hasStoredObjects && !baseField?.isRequired) || undefined,
      isRequired: field.isRequired || Boolean(baseField?.isRequired),
      shape: mergeDeclaredShape(baseField?.shape ?? EMPTY_SHAPE, field.shape),
    });
  }
  return {
    kinds: KINDS.filter((kind) => base.kinds.includes(kind) || declared.kinds.includes(kind)),
    fields: [...fields.values()],
    hasMoreFields: base.hasMoreFields,
    elements: base.elements ? mergeDeclaredShape(base.elements, declared.elements) : declared.elements,
    schemaKeywords: { ...base.schemaKeywords, ...declared.schemaKeywords },
  };
}

/** Converts a JSON Schema to a shape. Keywords that a shape cannot express are ignored. */
export function schemaToShape(schema: Json, root = schema, level = 0): Shape {
  if (!isObject(schema) || level > MAX_DEPTH) return EMPTY_SHAPE;
  const toChildShape = (subschema: Json): Shape => schemaToShape(subschema, root, level + 1);
  const properties = getField(schema, 'properties');
  const items = getField(schema, 'items');
  const fields = Object.entries(isObject(properties) ? properties : {}).map(([key, subschema]): FieldShape => {
    const isRequiredBySchema = getKeywordValues(schema, 'required').includes(key);
    return { key, shape: toChildShape(subschema), isRequired: isRequiredBySchema, isRequiredBySchema, isCommon: true };
  });
  const types = [...getKeywordValues(schema, 'type'), ...(properties ? ['object'] : [])].map((type) =>
    KIND_BY_TYPE.get(type),
  );
  const directShape: Shape = {
    kinds: KINDS.filter(
      (kind) => types.includes(kind) || getKeywordValues(schema, 'enum').some((value) => getValueKind(value) === kind),
    ),
    fields,
    elements: items === undefined ? undefined : toChildShape(items),
    schemaKeywords: buildObject(Object.entries(schema).filter(isSupportedKeyword)),
  };
  // A field that one branch of `anyOf` or `oneOf` requires is not required overall.
  const makeFieldsOptional = ({ kinds, elements, fields: branchFields }: Shape): Shape => ({
    kinds,
    elements,
    fields: branchFields.map((field) => ({ ...field, isRequired: false, isRequiredBySchema: false })),
  });
  const mandatoryShapes = [...resolveLocalRef(schema, root), ...getKeywordValues(schema, 'allOf')].map(toChildShape);
  const branches = [...getKeywordValues(schema, 'anyOf'), ...getKeywordValues(schema, 'oneOf')]
    .map(toChildShape)
    .map(makeFieldsOptional);
  return [...mandatoryShapes, ...branches].reduce(mergeDeclaredShape, directShape);
}
