import { type FieldShape, KINDS, type Shape } from '../shape/inference.js';
import type { Conventions } from './conventions.js';

/** In a list, such as one of foreign keys, it is the elements that may be text. */
function allowText(shape: Shape): Shape {
  if (shape.elements) return { ...shape, elements: allowText(shape.elements) };
  if (shape.kinds.includes('array')) return shape;
  return { ...shape, kinds: KINDS.filter((kind) => kind === 'string' || shape.kinds.includes(kind)) };
}

/**
 * Adds what future writes bring to the shape of a collection's items: timestamps, and UUIDs in `idKeys`, which are the id
 * field and the foreign keys. Types that are generated before the first write then fit its response. A shape without
 * fields is left alone, since it allows any field.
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
    textKeys.has(field.key) ? { ...field, shape: allowText(field.shape) } : field,
  );
  return { ...shape, fields };
}
