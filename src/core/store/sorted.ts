/** Returns the number by which an element is sorted. Every array in this file is in ascending order of that number. */
type Rank<T> = (element: T) => number | bigint;

/** Counts the elements whose sort key is less than `limit`, by binary search. */
export function countBelow<T>(sorted: readonly T[], wanted: number | bigint, rank: Rank<T>): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (rank(sorted[middle]!) < wanted) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Returns the first position whose sort key is not less than that of `element`. */
export function findSortedPosition<T>(sorted: readonly T[], element: T, rank: Rank<T>): number {
  return countBelow(sorted, rank(element), rank);
}

export function mergeSorted<T>(left: readonly T[], right: readonly T[], rank: Rank<T>): readonly T[] {
  if (left.length === 0 || right.length === 0) return left.length > 0 ? left : right;
  const all: T[] = [];
  let next = 0;
  for (const element of left) {
    while (next < right.length && rank(right[next]!) < rank(element)) all.push(right[next++]!);
    all.push(element);
  }
  while (next < right.length) all.push(right[next++]!);
  return all;
}

export function insertSorted<T>(sorted: T[], element: T, rank: Rank<T>): void {
  const last = sorted.at(-1);
  if (last === undefined || rank(last) <= rank(element)) sorted.push(element);
  else sorted.splice(findSortedPosition(sorted, element, rank), 0, element);
}

/** Removes the first element with the sort key of `element`. The array must contain such an element. */
export function removeSorted<T>(sorted: T[], element: T, rank: Rank<T>): void {
  sorted.splice(findSortedPosition(sorted, element, rank), 1);
}
