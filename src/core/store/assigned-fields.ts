import { type FieldShape, KINDS, type Shape } from '../shape/inference.js';
import type { Conventions } from './conventions.js';

/** Adds `string` to the kinds that a shape allows. For an array, such as `tagIds`, it is added to the elements. */
function allowString(shape: Shape): Shape {
  if (shape.elements) return { ...shape, elements: allowString(shape.elements) };
  if (shape.kinds.includes('array')) return shape;
  return { ...shape, kinds: KINDS.filter((kind) => kind === 'string' || shape.kinds.includes(kind)) };
}

/**
 * Extends the shape of a collection's items with the values that the server will assign: timestamps, and string ids if
 * `idRule.isAlwaysUuid` is set. Types that are generated before the first write therefore match the response to that
 * write. `idKeys` are the id field and the foreign keys. A shape without fields is returned unchanged, since it allows
 * any field.
 */
export function withAssignedFields(
  shape: Shape,
  idKeys: readonly string[],
  { idRule, timestamps }: Conventions,
): Shape {
  const timestampKeys = [timestamps.created, timestamps.updated].filter((key) => key !== undefined);
  const textKeys = new Set([...(idRule.isAlwaysUuid ? idKeys : []), ...timestampKeys]);
  if (textKeys.size === 0 || shape.fields.length === 0) return shape;
  const missingFields = [...textKeys]
    .filter((key) => !shape.fields.some((field) => field.key === key))
    .map((key): FieldShape => ({ key, shape: { kinds: [], fields: [] }, isRequired: false, isCommon: true }));
  const fields = [...shape.fields, ...missingFields].map((field) =>
    textKeys.has(field.key) ? { ...field, shape: allowString(field.shape) } : field,
  );
  return { ...shape, fields };
}
