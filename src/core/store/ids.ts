import { integerOf } from '../json/number.js';
import { fieldOf, isArray, isContainer, type Json, type Scalar } from '../json/value.js';
import type { Row, RowObserver } from './row-index.js';
import { insertSorted, removeSorted } from './sorted.js';

export type Id = NonNullable<Scalar>;

export function idOf(item: Json | undefined, idField: string): Id | undefined {
  const id = fieldOf(item, idField);
  return id === null || isContainer(id) ? undefined : id;
}

/** Ids match by their text: `7` is `"7"`. */
export function idTextOf(item: Json | undefined, idField: string): string | undefined {
  return idOf(item, idField)?.toString();
}

/** The same for ids with the same text. A number where it can be, since a map of numbers is far smaller and quicker. */
export function idKeyOf(id: Id): number | string {
  if (typeof id === 'number') return id;
  const text = String(id);
  return String(Number(text)) === text ? Number(text) : text;
}

/** The ids that a foreign key holds: one, or a list of them. */
export function idTextsAt(item: Json, foreignKey: string): string[] {
  const value = fieldOf(item, foreignKey) ?? null;
  return (isArray(value) ? value : [value]).flatMap((id) => (id === null || isContainer(id) ? [] : String(id)));
}

type Integer = number | bigint;

const itself = (integer: Integer): Integer => integer;

/** Counting on from a longer run of digits is no use, and costs time. */
const DIGITS = /^\d{1,100}$/;

export function integerInDigits(id: Id): Integer | undefined {
  if (typeof id !== 'string' || !DIGITS.test(id)) return undefined;
  return Number.isSafeInteger(Number(id)) ? Number(id) : BigInt(id);
}

/** What decides a collection's next id. */
export interface IdSummary {
  readonly highestInteger: Integer | undefined;
  /** Among ids that are text made of digits. */
  readonly highestDigits: Integer | undefined;
  readonly hasOthers: boolean;
}

function highestOf(
  all: readonly Integer[],
  added: readonly Integer[],
  removed: readonly Integer[],
): Integer | undefined {
  let fromEnd = 1;
  while (fromEnd <= removed.length && all.at(-fromEnd) === removed.at(-fromEnd)) fromEnd++;
  const [kept, newest] = [all.at(-fromEnd), added.at(-1)];
  return kept === undefined || (newest !== undefined && newest > kept) ? newest : kept;
}

/** Keeps ids in order, so that the highest is known without a scan, also after it is deleted. */
export class IdInference implements RowObserver {
  readonly #integers: Integer[] = [];
  readonly #digits: Integer[] = [];
  #others = 0;

  constructor(
    private readonly idField: string,
    rows: readonly Row[],
  ) {
    for (const row of rows) this.#count(row, 1, (list, integer) => list.push(integer));
    for (const list of [this.#integers, this.#digits]) list.sort((a, b) => (a < b ? -1 : Number(a > b)));
  }

  get summary(): IdSummary {
    return { highestInteger: this.#integers.at(-1), highestDigits: this.#digits.at(-1), hasOthers: this.#others > 0 };
  }

  /** As if the rows of one census were added, and those of another, which this one has too, were removed. */
  summaryWith(added: IdInference, removed: IdInference): IdSummary {
    return {
      highestInteger: highestOf(this.#integers, added.#integers, removed.#integers),
      highestDigits: highestOf(this.#digits, added.#digits, removed.#digits),
      hasOthers: this.#others + added.#others - removed.#others > 0,
    };
  }

  add(row: Row): void {
    this.#count(row, 1, (list, integer) => insertSorted(list, integer, itself));
  }

  remove(row: Row): void {
    this.#count(row, -1, (list, integer) => removeSorted(list, integer, itself));
  }

  isAffected(before: Json, after: Json): boolean {
    return idOf(before, this.idField) !== idOf(after, this.idField);
  }

  #count(row: Row, step: 1 | -1, update: (list: Integer[], integer: Integer) => void): void {
    const id = idOf(row.value, this.idField);
    if (id === undefined) return;
    const [integer, digits] = [integerOf(id), integerInDigits(id)];
    if (integer !== undefined) update(this.#integers, integer);
    else if (digits !== undefined) update(this.#digits, digits);
    else this.#others += step;
  }
}
