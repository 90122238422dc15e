import { toExactInteger } from '../json/number.js';
import { getField, isArray, isContainer, type Json, type Scalar } from '../json/value.js';
import type { Row, RowObserver } from './row-index.js';
import { insertSorted, removeSorted } from './sorted.js';

export type Id = NonNullable<Scalar>;

export function getItemId(item: Json | undefined, idField: string): Id | undefined {
  const id = getField(item, idField);
  return id === null || isContainer(id) ? undefined : id;
}

/** Returns the id as text. Ids are compared as text, so `7` equals `"7"`. */
export function getIdText(item: Json | undefined, idField: string): string | undefined {
  return getItemId(item, idField)?.toString();
}

/** Returns the Map key of an id. `7` and `"7"` both give `7`, because numeric keys make a Map smaller and faster. */
export function toIdKey(id: Id): number | string {
  if (typeof id === 'number') return id;
  const text = String(id);
  return String(Number(text)) === text ? Number(text) : text;
}

/** Returns the ids in a foreign key field as text. The field may hold one id or an array of ids. */
export function getForeignKeyIds(item: Json, foreignKey: string): string[] {
  const value = getField(item, foreignKey) ?? null;
  return (isArray(value) ? value : [value]).flatMap((id) => (id === null || isContainer(id) ? [] : String(id)));
}

type Integer = number | bigint;

const identity = (integer: Integer): Integer => integer;

/** An id of more than 100 digits does not count as numeric, because incrementing it is slow and useless. */
const DIGITS = /^\d{1,100}$/;

export function parseNumericStringId(id: Id): Integer | undefined {
  if (typeof id !== 'string' || !DIGITS.test(id)) return undefined;
  return Number.isSafeInteger(Number(id)) ? Number(id) : BigInt(id);
}

/** The facts about a collection's ids that determine its next id. */
export interface IdSummary {
  readonly highestInteger: Integer | undefined;
  /** The highest of the ids that are strings of digits. */
  readonly highestNumericStringId: Integer | undefined;
  /** Whether any id is neither an integer nor a string of digits. A fraction such as 1.5 counts too. */
  readonly hasNonNumericIds: boolean;
}

/**
 * Returns the highest integer that `all` would hold after taking out `removed` and putting in `added`. All three arrays
 * are ascending, and `removed` is a subset of `all`.
 */
function findHighest(
  all: readonly Integer[],
  added: readonly Integer[],
  removed: readonly Integer[],
): Integer | undefined {
  let fromEnd = 1;
  while (fromEnd <= removed.length && all.at(-fromEnd) === removed.at(-fromEnd)) fromEnd++;
  const highestRemaining = all.at(-fromEnd);
  const highestAdded = added.at(-1);
  if (highestRemaining === undefined || highestAdded === undefined) return highestRemaining ?? highestAdded;
  return highestAdded > highestRemaining ? highestAdded : highestRemaining;
}

/** Keeps a collection's ids sorted, so that the highest id is known without a scan, even after a delete. */
export class IdInference implements RowObserver {
  readonly #integers: Integer[] = [];
  readonly #numericStrings: Integer[] = [];
  #otherIdCount = 0;

  constructor(
    private readonly idField: string,
    rows: readonly Row[],
  ) {
    for (const row of rows) this.#trackId(row, 1, (list, integer) => list.push(integer));
    for (const list of [this.#integers, this.#numericStrings]) list.sort((a, b) => (a < b ? -1 : Number(a > b)));
  }

  get summary(): IdSummary {
    return {
      highestInteger: this.#integers.at(-1),
      highestNumericStringId: this.#numericStrings.at(-1),
      hasNonNumericIds: this.#otherIdCount > 0,
    };
  }

  /**
   * Returns the summary as it would be with the ids in `added`, and without the ids in `removed`. Every id in `removed`
   * must be one that this instance tracks.
   */
  summaryWith(added: IdInference, removed: IdInference): IdSummary {
    return {
      highestInteger: findHighest(this.#integers, added.#integers, removed.#integers),
      highestNumericStringId: findHighest(this.#numericStrings, added.#numericStrings, removed.#numericStrings),
      hasNonNumericIds: this.#otherIdCount + added.#otherIdCount - removed.#otherIdCount > 0,
    };
  }

  add(row: Row): void {
    this.#trackId(row, 1, (list, integer) => insertSorted(list, integer, identity));
  }

  remove(row: Row): void {
    this.#trackId(row, -1, (list, integer) => removeSorted(list, integer, identity));
  }

  isAffected(before: Json, after: Json): boolean {
    return getItemId(before, this.idField) !== getItemId(after, this.idField);
  }

  /** `step` is 1 for an added row and -1 for a removed row. `update` adds or removes a numeric id in its list. */
  #trackId(row: Row, step: 1 | -1, update: (list: Integer[], integer: Integer) => void): void {
    const id = getItemId(row.value, this.idField);
    if (id === undefined) return;
    const integer = toExactInteger(id);
    const numericString = parseNumericStringId(id);
    if (integer !== undefined) update(this.#integers, integer);
    else if (numericString !== undefined) update(this.#numericStrings, numericString);
    else this.#otherIdCount += step;
  }
}
