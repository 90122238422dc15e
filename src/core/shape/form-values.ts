import { parseNumericText } from '../json/number.js';
import { buildObject, isArray, isObject, type Json } from '../json/value.js';
import type { Shape } from './inference.js';

/**
 * Converts the values of a submitted form, which are all strings, to the types in a schema's shape: `"7"` becomes `7`
 * for an integer field. A string that cannot be converted is left unchanged, so that validation reports it.
 */
export function convertFormValues(value: Json, shape: Shape | undefined): Json {
  if (!shape) return value;
  const { kinds, fields, elements } = shape;
  if (isArray(value)) return value.map((element) => convertFormValues(element, elements));
  if (isObject(value)) {
    const findShape = (key: string): Shape | undefined => fields.find((field) => field.key === key)?.shape;
    return buildObject(Object.entries(value).map(([key, field]) => [key, convertFormValues(field, findShape(key))]));
  }
  if (typeof value !== 'string' || kinds.includes('string')) return value;
  if (value === '' && kinds.includes('null')) return null;
  if (kinds.includes('array')) return [convertFormValues(value, elements)];
  if (kinds.includes('boolean') && /^(?:true|false)$/.test(value)) return value === 'true';
  return (kinds.includes('int') || kinds.includes('float') ? parseNumericText(value) : undefined) ?? value;
}
