import type { Json } from '../json/value.js';
import type { CursorPosition, SortValues } from './query.js';
import { sortAndTake, type SortOrder } from './sort.js';

/**
 * Returns the page of items that follows a cursor position. `next` is where the next page starts, if there is one. A
 * position holds an item's sort values, not its index. So it stays valid when items are added or deleted, even if that
 * very item is deleted.
 */
export function takeAfter(
  rows: readonly { readonly value: Json }[],
  order: SortOrder,
  { sortValues, tieCount }: CursorPosition,
  limit: number,
): { items: Json[]; offset: number; next: CursorPosition | undefined } {
  const compareTo = (item: Json, values: SortValues): number => order.compare(order.getSortValues(item), values);
  const remainingRows = sortValues ? rows.filter(({ value }) => compareTo(value, sortValues) >= 0) : rows;
  const sorted = sortAndTake(remainingRows, order, tieCount + limit + 1);
  const sentCount = sortValues
    ? sorted.slice(0, tieCount).filter((item) => compareTo(item, sortValues) === 0).length
    : 0;
  const upToPageEnd = sorted.slice(0, sentCount + limit);
  const items = upToPageEnd.slice(sentCount);
  const offset = rows.length - remainingRows.length + sentCount;
  const lastItem = items.at(-1);
  if (lastItem === undefined || sorted.length === upToPageEnd.length) return { items, offset, next: undefined };
  const lastValues = order.getSortValues(lastItem);
  const ties = upToPageEnd.filter((item) => compareTo(item, lastValues) === 0);
  return { items, offset, next: { sortValues: lastValues, tieCount: ties.length } };
}
