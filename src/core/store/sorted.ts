type Rank<T> = (element: T) => number | bigint;

/** The first position in an ascending array whose element is not below `element`. */
export function positionOf<T>(sorted: readonly T[], element: T, rank: Rank<T>): number {
  const wanted = rank(element);
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (rank(sorted[middle]!) < wanted) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function insertSorted<T>(sorted: T[], element: T, rank: Rank<T>): void {
  if (sorted.length === 0 || rank(sorted.at(-1)!) <= rank(element)) sorted.push(element);
  else sorted.splice(positionOf(sorted, element, rank), 0, element);
}

export function removeSorted<T>(sorted: T[], element: T, rank: Rank<T>): void {
  sorted.splice(positionOf(sorted, element, rank), 1);
}
