import type { Json } from '../json/value.js';
import { DEFAULT_DATA_BEHAVIOR } from '../store/conventions.js';
import { filterRows } from './filter.js';
import { parseWhere } from './where.js';

/**
 * Compiles a `_where` condition, such as `{"views":{"gt":100}}`, into a test of one value. A comparison with a missing
 * field is false, and does not throw. `regexMs` is the time limit for the condition's regular expressions.
 */
export function compileCondition(where: Json, regexMs: number): (value: Json) => boolean {
  // The values' fields are not known yet, so a key such as `or` or `in` is never taken for a field of that name.
  const hasField = (): boolean => false;
  const filters = parseWhere(where, hasField);
  const matches = (value: Json): boolean =>
    filterRows([{ value, searchText: undefined }], filters, regexMs, DEFAULT_DATA_BEHAVIOR.collation).length > 0;
  // Run the filters once, because an invalid operand throws only when they run.
  matches({});
  return matches;
}
