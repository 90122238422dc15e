import { toExactInteger, isNumber } from '../json/number.js';
import { isArray, isObject, type Json, type JsonObject } from '../json/value.js';

/**
 * The types that a value can have. An integer is an `int` if it fits in 32 bits, and otherwise a `long`. Beyond the
 * safe integer range, only a number that is written in plain digits counts as an integer, so `1e30` does not. Any other
 * number is a `decimal` if a double would round it, and otherwise a `float`.
 */
export const KINDS = ['null', 'boolean', 'int', 'long', 'float', 'decimal', 'string', 'array', 'object'] as const;

export type Kind = (typeof KINDS)[number];

export interface FieldShape {
  readonly key: string;
  readonly shape: Shape;
  /** Whether every object at this path has the field, or a schema requires it. */
  readonly isRequired: boolean;
  /**
   * Whether there are several objects and all have the field. Such a field is probably a fixed property, and not a key
   * of an object that is used as a dictionary, such as a user name in `{"ada": 3, "bob": 5}`.
   */
  readonly isCommon: boolean;
  /** Whether the declared schema requires the field. It is undefined if no schema declares the field. */
  readonly isRequiredBySchema?: boolean;
  /** True if a schema requires the field but some of the stored objects lack it. */
  readonly isMissingInData?: true | undefined;
}

/** The combined type of all values at one path in the data. */
export interface Shape {
  /** Empty if nothing is known, as for the items of an empty list. */
  readonly kinds: readonly Kind[];
  readonly fields: readonly FieldShape[];
  /** True if the objects have more fields than `fields` lists. */
  readonly hasMoreFields?: true | undefined;
  /** The combined shape of the elements of the arrays at this path. */
  readonly elements?: Shape | undefined;
  /** Other JSON Schema keywords from a declared schema, such as `enum`, `minimum` and `description`. */
  readonly schemaKeywords?: JsonObject;
}

/** Without these limits, objects that are used as dictionaries would make a shape as large as the data. */
const MAX_FIELDS_PER_OBJECT = 1000;
const MAX_TOTAL_FIELDS = 10_000;
const MAX_DEPTH = 24;

export function getValueKind(value: Json): Kind {
  if (value === null) return 'null';
  if (typeof value === 'string') return 'string';
  if (typeof value === 'boolean') return 'boolean';
  if (!isNumber(value)) return isArray(value) ? 'array' : 'object';
  if (toExactInteger(value) !== undefined) return typeof value === 'number' && value === (value | 0) ? 'int' : 'long';
  return typeof value === 'number' ? 'float' : 'decimal';
}

/** Counts the kinds and fields of the values at one path. Counts, unlike flags, allow a value to be removed again. */
class ShapeCounter {
  total = 0;
  countByKind = new Map<Kind, number>();
  fields: Map<string, ShapeCounter> | undefined;
  elements: ShapeCounter | undefined;

  /** A `step` of 1 adds the value to the counts, and -1 removes it. `level` is how deep the value is nested. */
  count(value: Json, step: 1 | -1, level: number): void {
    const kind = getValueKind(value);
    this.total += step;
    this.countByKind.set(kind, (this.countByKind.get(kind) ?? 0) + step);
    if (level === MAX_DEPTH) return;
    if (isArray(value))
      for (const element of value) (this.elements ??= new ShapeCounter()).count(element, step, level + 1);
    else if (isObject(value)) for (const key of Object.keys(value)) this.#countField(key, value[key]!, step, level);
  }

  copy(): ShapeCounter {
    const copy = new ShapeCounter();
    copy.total = this.total;
    copy.countByKind = new Map(this.countByKind);
    copy.fields = this.fields && new Map(Array.from(this.fields, ([key, counter]) => [key, counter.copy()]));
    copy.elements = this.elements?.copy();
    return copy;
  }

  toShape(budget: { remainingFields: number }): Shape {
    const listedFields: [string, ShapeCounter][] = [];
    for (const entry of this.fields ?? []) {
      if (listedFields.length === MAX_FIELDS_PER_OBJECT || budget.remainingFields === 0) break;
      budget.remainingFields--;
      listedFields.push(entry);
    }
    const objectCount = this.countByKind.get('object');
    return {
      kinds: KINDS.filter((kind) => this.countByKind.get(kind)),
      fields: listedFields.map(([key, counter]) => ({
        key,
        shape: counter.toShape(budget),
        isRequired: counter.total === objectCount,
        isCommon: counter.total === objectCount && objectCount > 1,
      })),
      hasMoreFields: listedFields.length < (this.fields?.size ?? 0) || undefined,
      elements: this.elements?.total ? this.elements.toShape(budget) : undefined,
    };
  }

  #countField(key: string, value: Json, step: 1 | -1, level: number): void {
    this.fields ??= new Map();
    let counter = this.fields.get(key);
    if (!counter) {
      counter = new ShapeCounter();
      this.fields.set(key, counter);
    }
    counter.count(value, step, level + 1);
    if (counter.total === 0) this.fields.delete(key);
  }
}

/** The part of a store's `Row` that inference reads. `value` is one item of a collection. */
interface ValueRow {
  readonly value: Json;
}

/** Infers the combined shape of a set of rows, and updates it as rows are added and removed. */
export class ShapeInference {
  #counter = new ShapeCounter();
  #shape: Shape | undefined;

  constructor(rows: readonly ValueRow[]) {
    for (const row of rows) this.add(row);
  }

  get shape(): Shape {
    return (this.#shape ??= this.#counter.toShape({ remainingFields: MAX_TOTAL_FIELDS }));
  }

  copy(): ShapeInference {
    const copy = new ShapeInference([]);
    copy.#counter = this.#counter.copy();
    return copy;
  }

  add({ value }: ValueRow): void {
    this.#counter.count(value, 1, 0);
    this.#shape = undefined;
  }

  remove({ value }: ValueRow): void {
    this.#counter.count(value, -1, 0);
    this.#shape = undefined;
  }

  /** Implements `RowObserver.isAffected`. Any change to a row may change the shape. */
  isAffected(): boolean {
    return true;
  }
}
