import type { JsonArray } from '../json/value.js';
import { getPageAfterCursor } from '../query/cursor.js';
import { filterRows, hasTextSearch } from '../query/filter.js';
import { groupRows } from '../query/group.js';
import type { Collation, CursorPosition, Filter, Query, SortKey } from '../query/query.js';
import { createSortOrder, sortAndTake } from '../query/sort.js';
import type { Collection } from './collection.js';
import { cacheSearchTextsWithinHeap, requireHeapForGroup } from './heap-checks.js';
import type { Row } from './row-index.js';
import { countBelow } from './sorted.js';

export interface Page {
  readonly items: JsonArray;
  /** The number of items after filtering and grouping, before pagination. */
  readonly total: number;
  /** For cursor pagination (`Query.after`), the number of items before the cursor. */
  readonly cursorOffset?: number;
  /** For cursor pagination, where the next page starts. It is undefined on the last page. */
  readonly next?: CursorPosition | undefined;
}

interface QueryContext {
  /** If given, only these rows of the collection are queried. */
  readonly relatedRows: readonly Row[] | undefined;
  readonly collation: Collation;
  /** The time limit for the query's regular expressions. */
  readonly regexMs: number;
}

interface Candidates {
  readonly rows: readonly Row[];
  /** The filter whose index found the rows. */
  readonly filter: Filter;
}

/** Uses the most selective index to narrow down the rows to filter. Returns undefined if no index helps. */
function findCandidateRows(
  collection: Collection,
  filters: readonly Filter[],
  collation: Collation,
): Candidates | undefined {
  let smallestResult: Candidates | undefined;
  for (const filter of filters) {
    if (filter.kind !== 'compare' || filter.operator !== 'eq') continue;
    const rows = collection.findCandidatesByField(filter.field, filter.operands);
    if (rows.length < (smallestResult?.rows.length ?? collection.size)) smallestResult = { rows, filter };
  }
  const search = filters.find((filter) => filter.kind === 'text');
  return (
    smallestResult ?? (search && { rows: collection.findCandidatesByText(search.text, collation), filter: search })
  );
}

/**
 * Returns the sort keys. Cursor pagination (`after`) needs a tie-breaker, so the id is added. Groups have no id, so for
 * them the grouping fields are added instead.
 */
function listSortKeys({ sort, after, grouping }: Query, idField: string): readonly SortKey[] {
  return after
    ? [...sort, ...(grouping?.keys ?? [{ field: idField }]).map(({ field }) => ({ field, descending: false }))]
    : sort;
}

/** Filters, groups, sorts and pages a collection. The items are returned as they are stored. */
export function runQuery(
  collection: Collection,
  query: Query,
  { relatedRows, collation, regexMs }: QueryContext,
): Page {
  const { filters, grouping, after, offset, limit } = query;
  const sortKeys = listSortKeys(query, collection.idField);
  const toItems = (rows: readonly Pick<Row, 'value'>[]): JsonArray => rows.map(({ value }) => value);
  if (!relatedRows && !grouping && filters.length + sortKeys.length === 0)
    return { items: toItems(collection.slice(offset, offset + limit)), total: collection.size };

  const order = createSortOrder(sortKeys, collation);
  const indexResult = relatedRows ? undefined : findCandidateRows(collection, filters, collation);
  const narrowedRows = relatedRows ?? indexResult?.rows;
  // Use the sort index unless the rows are already narrowed down. Filtering sorted rows leaves them sorted.
  const sortedRows = narrowedRows || grouping || sortKeys.length === 0 ? undefined : collection.getSortedRows(order);
  const candidates = narrowedRows ?? sortedRows ?? collection.rows;
  if (filters.some(hasTextSearch)) cacheSearchTextsWithinHeap(candidates, collation);
  // The filter whose index found the candidates rejects hardly any of them, so it is checked last.
  const orderedFilters = indexResult
    ? [...filters.filter((filter) => filter !== indexResult.filter), indexResult.filter]
    : filters;
  const matches = filterRows(candidates, orderedFilters, regexMs, collation);
  const rows = grouping ? groupRows(matches, grouping, requireHeapForGroup) : matches;
  const total = rows.length;
  if (after) {
    const { sortValues, tieCount } = after;
    // If the rows are sorted, binary search skips those before the cursor. The comparison is negative for them.
    const start =
      sortedRows && sortValues
        ? countBelow(rows, 0, ({ value }) => order.compare(order.getSortValues(value), sortValues))
        : 0;
    const page = getPageAfterCursor(
      sortedRows ? rows.slice(start, start + tieCount + offset + limit + 1) : rows,
      order,
      after,
      offset + limit,
    );
    return { items: page.items.slice(offset), total, cursorOffset: start + page.offset, next: page.next };
  }
  if (sortedRows || sortKeys.length === 0) return { items: toItems(rows.slice(offset, offset + limit)), total };
  return { items: sortAndTake(rows, order, offset + limit).slice(offset), total };
}
