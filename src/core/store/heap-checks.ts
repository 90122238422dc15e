// Checks that the heap has room for a query or a write. The memory needed depends on the data, so each check runs just
// before its allocation, and not at the start of the request. The checks are cheap, because `requireHeap` measures the
// heap only once the requested bytes add up to a megabyte.
import { requireHeap } from '../heap.js';
import { estimatePrintedSize } from '../json/measure.js';
import type { Json } from '../json/value.js';
import { getSearchText } from '../query/filter.js';
import type { Collation } from '../query/query.js';
import type { Row } from './row-index.js';

const MAX_BYTES_PER_CHARACTER = 2;
const STRING_OVERHEAD_BYTES = 32;
const BYTES_PER_INDEX_ENTRY = 64;
const BYTES_PER_GROUP = 600;
const BYTES_PER_GROUP_NAME_CHARACTER = 10;

/**
 * Caches the search text of each row, which takes about as much memory as the data.
 * If the heap is too small, it drops the cached texts of `rows`, so that writes still have enough memory, and throws.
 */
export function cacheSearchTextsWithinHeap(rows: readonly Row[], collation: Collation): void {
  try {
    for (const row of rows) {
      if (row.searchText !== undefined) continue;
      const { length } = getSearchText(row, collation);
      requireHeap(STRING_OVERHEAD_BYTES + MAX_BYTES_PER_CHARACTER * length, 'The search');
    }
  } catch (error) {
    for (const row of rows) row.searchText = undefined;
    throw error;
  }
}

/**
 * `Collection` calls this just before it builds an index. Filters, relations and access rules can all need an index,
 * but only the collection knows whether the index exists yet.
 */
export function requireHeapForIndex(rowCount: number): void {
  requireHeap(rowCount * BYTES_PER_INDEX_ENTRY, 'An index for this query');
}

/**
 * Checks the heap for one more group of a query that groups rows. The number of groups is unknown in advance, and
 * assuming one group for each row would reject queries that fit in memory. `name` is the group's values of
 * the grouped fields, as JSON text.
 */
export function requireHeapForGroup(name: string): void {
  const bytes = BYTES_PER_GROUP + BYTES_PER_GROUP_NAME_CHARACTER * name.length;
  requireHeap(bytes, 'Grouping so many values', 'response_too_large');
}

/** Checks that the heap can hold all the data as one string, which is hashed to compute the ETag of all the data. */
export function requireHeapForFingerprint(allData: Json): void {
  const printedSize = estimatePrintedSize(allData, /* indentWidth */ 0, /* depth */ 0);
  requireHeap(MAX_BYTES_PER_CHARACTER * printedSize, 'Checking the ETag of all the data');
}
