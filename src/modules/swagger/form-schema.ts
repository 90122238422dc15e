import type { SchemaObject } from '@nestjs/swagger';
import { getField } from '../../core/json/value.js';
import { MATCH_ALL_QUERY } from '../../core/query/query.js';
import type { FieldShape, Shape } from '../../core/shape/inference.js';
import type { Reader } from '../../core/store/reader.js';
import { collectUploadIds } from '../../core/upload-url.js';

/** This many items at each end of a collection are searched for uploads. */
const SEARCHED_ITEMS = 100;
const FILE: SchemaObject = { type: 'string', format: 'binary' };

/**
 * Describes a multipart form for a resource whose items hold uploads. Other resources get none, because
 * some code generators prefer a form to JSON if both are offered.
 */
export function buildFormSchema(reader: Reader, resource: string, { fields }: Shape): SchemaObject | undefined {
  const view = reader.open([resource]);
  const items =
    view.kind === 'value'
      ? [view.stored]
      : [0, Math.max(view.size - SEARCHED_ITEMS, 0)].flatMap(
          (offset) => view.run({ ...MATCH_ALL_QUERY, offset, limit: SEARCHED_ITEMS }).items,
        );
  const isText = ({ kinds }: Shape): boolean => kinds.includes('string');
  const holdsUploads = ({ key, shape }: FieldShape): boolean =>
    isText(shape.elements ?? shape) && collectUploadIds(items.map((item) => getField(item, key) ?? null)).size > 0;
  const fileFields = fields.filter(holdsUploads);
  if (fileFields.length === 0) return undefined;
  const toSchema = (field: FieldShape): SchemaObject => {
    if (!fileFields.includes(field)) return { type: 'string' };
    return field.shape.elements ? { type: 'array', items: FILE } : FILE;
  };
  const formFields = fields.filter((field) => isText(field.shape) || fileFields.includes(field));
  return { type: 'object', properties: Object.fromEntries(formFields.map((field) => [field.key, toSchema(field)])) };
}
