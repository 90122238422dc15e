import type { Json } from '../json/value.js';
import { PLAIN_CUSTOMS } from '../store/conventions.js';
import { filterRows } from './filter.js';
import { parseWhere } from './where.js';

/** A `_where` as a test of one value. A field that the value lacks fails the test, and is no error. */
export function compileCondition(where: Json, regexMs: number): (value: Json) => boolean {
  const filters = parseWhere(where, () => false);
  const holds = (value: Json): boolean =>
    filterRows([{ value, searchText: undefined }], filters, regexMs, PLAIN_CUSTOMS.collation).length > 0;
  // A bad operand shows only when the filters are run.
  holds({});
  return holds;
}
