/** Returns the number by which an element is sorted. Every array in this file is in ascending order of that number. */
type SortKeyGetter<T> = (element: T) => number | bigint;

/** Counts the elements whose sort key is less than `limit`, by binary search. */
export function countBelow<T>(sorted: readonly T[], limit: number | bigint, getSortKey: SortKeyGetter<T>): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (getSortKey(sorted[middle]!) < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Returns the first position whose sort key is not less than that of `element`. */
export function findSortedPosition<T>(sorted: readonly T[], element: T, getSortKey: SortKeyGetter<T>): number {
  return countBelow(sorted, getSortKey(element), getSortKey);
}

export function mergeSorted<T>(left: readonly T[], right: readonly T[], getSortKey: SortKeyGetter<T>): readonly T[] {
  if (left.length === 0 || right.length === 0) return left.length > 0 ? left : right;
  const all: T[] = [];
  let next = 0;
  for (const element of left) {
    while (next < right.length && getSortKey(right[next]!) < getSortKey(element)) all.push(right[next++]!);
    all.push(element);
  }
  while (next < right.length) all.push(right[next++]!);
  return all;
}

export function insertSorted<T>(sorted: T[], element: T, getSortKey: SortKeyGetter<T>): void {
  const last = sorted.at(-1);
  if (last === undefined || getSortKey(last) <= getSortKey(element)) sorted.push(element);
  else sorted.splice(findSortedPosition(sorted, element, getSortKey), 0, element);
}

/** Removes the first element with the sort key of `element`. The array must contain such an element. */
export function removeSorted<T>(sorted: T[], element: T, getSortKey: SortKeyGetter<T>): void {
  sorted.splice(findSortedPosition(sorted, element, getSortKey), 1);
}
