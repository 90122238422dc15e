import { isNumber } from '../json/number.js';
import { referredTo } from '../json/pointer.js';
import { fieldOf, isArray, isObject, type Json, type JsonArray, type JsonObject, objectFrom } from '../json/value.js';
import { type FieldShape, type Kind, kindOf, KINDS, type Shape } from './census.js';

const NOTHING: Shape = { kinds: [], fields: [] };
const KINDS_OF_TYPE = new Map<Json, Kind>([
  ['null', 'null'],
  ['boolean', 'boolean'],
  ['integer', 'int'],
  ['number', 'float'],
  ['string', 'string'],
  ['array', 'array'],
  ['object', 'object'],
]);
/** These keywords have the same meaning in JSON Schema and OpenAPI 3.0. */
const TEXT_NOTES = new Set(['description', 'format', 'pattern']);
const NUMBER_NOTES = new Set(['minimum', 'maximum', 'multipleOf', 'minLength', 'maxLength', 'minItems', 'maxItems']);
/** The depth is limited because a schema may refer to itself, or to one part many times. */
const MAX_LEVELS = 8;

function listAt(schema: Json, keyword: string): JsonArray {
  const value = fieldOf(schema, keyword);
  return isArray(value) ? value : value === undefined ? [] : [value];
}

/** Only references within the schema are followed. */
function referredBy(schema: Json, root: Json): Json[] {
  const reference = fieldOf(schema, '$ref');
  if (typeof reference !== 'string' || !/^#(?:\/|$)/.test(reference)) return [];
  return [referredTo(root, reference) ?? null];
}

function notesOf(schema: JsonObject): JsonObject {
  const isNote = ([keyword, value]: [string, Json]): boolean =>
    TEXT_NOTES.has(keyword)
      ? typeof value === 'string'
      : NUMBER_NOTES.has(keyword)
        ? isNumber(value)
        : keyword === 'enum';
  return objectFrom(Object.entries(schema).filter(isNote));
}

/** Merges a declared schema's shape into a shape that was inferred from data or built from another schema. */
export function withDeclared(found: Shape, declared: Shape | undefined): Shape {
  if (!declared) return found;
  const fields = new Map(found.fields.map((field) => [field.key, field]));
  for (const field of declared.fields) {
    const other = fields.get(field.key);
    const isDemanded = Boolean(field.isDemanded || other?.isDemanded);
    fields.set(field.key, {
      ...field,
      isDemanded,
      // A shape with `schemaKeywords` comes from a schema, not from data.
      isLacked: (field.isRequired && !found.notes && found.kinds.includes('object') && !other?.isRequired) || undefined,
      isRequired: field.isRequired || Boolean(other?.isRequired),
      shape: withDeclared(other?.shape ?? NOTHING, field.shape),
    });
  }
  return {
    kinds: KINDS.filter((kind) => found.kinds.includes(kind) || declared.kinds.includes(kind)),
    fields: [...fields.values()],
    hasMoreFields: found.hasMoreFields,
    elements: found.elements ? withDeclared(found.elements, declared.elements) : declared.elements,
    notes: { ...found.notes, ...declared.notes },
  };
}

/** Converts a JSON Schema to a shape. Keywords that a shape cannot express are ignored. */
export function shapeOfSchema(schema: Json, root = schema, level = 0): Shape {
  if (!isObject(schema) || level > MAX_LEVELS) return NOTHING;
  const below = (part: Json): Shape => shapeOfSchema(part, root, level + 1);
  const [properties, items] = [fieldOf(schema, 'properties'), fieldOf(schema, 'items')];
  const fields = Object.entries(isObject(properties) ? properties : {}).map(([key, part]): FieldShape => {
    const isDemanded = listAt(schema, 'required').includes(key);
    return { key, shape: below(part), isRequired: isDemanded, isDemanded, isCommon: true };
  });
  const types = [...listAt(schema, 'type'), ...(properties ? ['object'] : [])].map((type) => KINDS_OF_TYPE.get(type));
  const own: Shape = {
    kinds: KINDS.filter(
      (kind) => types.includes(kind) || listAt(schema, 'enum').some((value) => kindOf(value) === kind),
    ),
    fields,
    elements: items === undefined ? undefined : below(items),
    notes: notesOf(schema),
  };
  // A field that one branch of `anyOf` or `oneOf` requires is not required overall.
  const loosened = ({ kinds, elements, fields: some }: Shape): Shape => ({
    kinds,
    elements,
    fields: some.map((field) => ({ ...field, isRequired: false, isDemanded: false })),
  });
  const parts = [...referredBy(schema, root), ...listAt(schema, 'allOf')].map(below);
  const choices = [...listAt(schema, 'anyOf'), ...listAt(schema, 'oneOf')].map(below).map(loosened);
  return [...parts, ...choices].reduce(withDeclared, own);
}
