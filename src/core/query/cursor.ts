import type { Json } from '../json/value.js';
import type { CursorPosition, SortValues } from './query.js';
import { sortAndTake, type SortOrder } from './sort.js';

/**
 * Returns the page of items that follows a cursor position. `offset` is the number of items before the page, and `next`
 * is the position of the next page, if there is one. A position holds the sort values of the last item sent, not its
 * index, so the position stays valid when items are added or deleted. The sort values end with the item's id, so a tie
 * occurs only between items that share an id or have none. Tied items are skipped by their count.
 */
export function getPageAfterCursor(
  rows: readonly { readonly value: Json }[],
  order: SortOrder,
  { sortValues, tieCount }: CursorPosition,
  limit: number,
): { items: Json[]; offset: number; next: CursorPosition | undefined } {
  const compareTo = (item: Json, values: SortValues): number => order.compare(order.getSortValues(item), values);
  const remainingRows = sortValues ? rows.filter(({ value }) => compareTo(value, sortValues) >= 0) : rows;
  const sorted = sortAndTake(remainingRows, order, tieCount + limit + 1);
  // Skip the items that have the cursor's exact sort values and were already sent on earlier pages.
  const sentTieCount = sortValues
    ? sorted.slice(0, tieCount).filter((item) => compareTo(item, sortValues) === 0).length
    : 0;
  const upToPageEnd = sorted.slice(0, sentTieCount + limit);
  const items = upToPageEnd.slice(sentTieCount);
  const offset = rows.length - remainingRows.length + sentTieCount;
  const lastItem = items.at(-1);
  if (lastItem === undefined || sorted.length === upToPageEnd.length) return { items, offset, next: undefined };
  const lastValues = order.getSortValues(lastItem);
  const ties = upToPageEnd.filter((item) => compareTo(item, lastValues) === 0);
  return { items, offset, next: { sortValues: lastValues, tieCount: ties.length } };
}
