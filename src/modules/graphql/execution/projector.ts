import { fieldOf, isArray, isObject, type Json, type JsonArray, type JsonObject } from '../../../core/json/value.js';
import { EVERYTHING } from '../../../core/query/query.js';
import type { ListView, Page, Reader } from '../../../core/store/reader.js';
import { nameOf } from '../schema/names.js';
import type { Narrowing } from './arguments.js';
import type { Budget } from './budget.js';
import type { Step } from './steps.js';

/** A filter rejected the value. The parent is dropped, or gets null for this field if it cannot be dropped. */
const NO_MATCH = Symbol('no match');
/** A filter rejected every element of a list. The parent is dropped, or gets `[]` if it cannot be dropped. */
const NO_MATCH_IN_LIST = Symbol('no match in list');

const ITEMS_SEARCHED_PER_VALUE = 4;

type Projected = Json | typeof NO_MATCH | typeof NO_MATCH_IN_LIST;

function orEmpty(result: Projected): Json {
  if (typeof result !== 'symbol') return result;
  return result === NO_MATCH ? null : [];
}

/** Finds a field by its GraphQL name when the schema does not list it, such as inside a value of mixed types. */
function fieldNamed(value: Json, name: string): Json | undefined {
  if (!isObject(value) || Object.hasOwn(value, name) || !name.includes('_')) return fieldOf(value, name);
  return Object.entries(value).find(([key]) => nameOf(key) === name)?.[1];
}

/** Applies field plans to the data. It runs synchronously, so that the result is a consistent snapshot. */
export class Projector {
  constructor(
    private readonly reader: Reader,
    private readonly budget: Budget,
  ) {}

  /** Resolves a root field. It has no parent to drop, so a filter with no match gives null or `[]`. */
  root(step: Step): Json {
    return orEmpty(this.#field(step, null));
  }

  /** Applies the plan to a value that the caller already has. */
  given(step: Step, value: Json): Json {
    return orEmpty(this.#value(step, value));
  }

  #field(step: Step, parent: Json): Projected {
    const { origin } = step;
    switch (origin.kind) {
      case 'constant':
        return this.#value(step, origin.value);
      case 'stored':
        return this.#value(step, fieldOf(parent, origin.key) ?? null);
      case 'unlisted':
        return this.#value(step, fieldNamed(parent, origin.name) ?? null);
      case 'link': {
        const copy = fieldOf(parent, origin.storedKey) ?? null;
        const related =
          copy === null || origin.storedKey === origin.link.foreignKey
            ? this.reader.follow(origin.link, parent)
            : { one: copy };
        if ('one' in related) return this.#value(step, related.one);
        const result = this.#nestedList(step, related.list);
        // An item with no related items stores no such list, so it counts as lacking the field.
        return related.list.size === 0 ? orEmpty(result) : result;
      }
      default: {
        const view = this.reader.kindOf(origin.resource)
          ? this.reader.open([origin.resource])
          : this.reader.listOf('', []);
        if (view.kind === 'value') return this.#value(step, view.run(EVERYTHING));
        return origin.kind === 'count' ? this.#run(view, step.narrowing, 0, 0).total : this.#list(step, view);
      }
    }
  }

  #value(step: Step, value: Json): Projected {
    const { narrowing } = step;
    if (isArray(value))
      return narrowing
        ? this.#nestedList(step, this.reader.listOf('', value))
        : this.#elements(step, value, 0, Infinity);
    // Filters do not apply to a missing or null value, so the parent is kept.
    const isTested = value !== null && narrowing?.hasFilters;
    if (isTested && this.#run(this.reader.listOf('', [value]), narrowing, 0, 0).total === 0) return NO_MATCH;
    return this.#select(step, value);
  }

  /** A nested list is searched again for each parent, so the search is charged even if it finds nothing. */
  #nestedList(step: Step, view: ListView): Projected {
    this.budget.spend(view.size / ITEMS_SEARCHED_PER_VALUE);
    return this.#list(step, view);
  }

  #list(step: Step, view: ListView): Projected {
    const { narrowing, below } = step;
    const { skip = 0, take = Infinity } = narrowing ?? {};
    // Filters on child fields may drop items, so paging must then be applied after them.
    const isSlicedLater = below?.some(({ isRestricting }) => isRestricting);
    const { items, total } = isSlicedLater
      ? this.#run(view, narrowing, 0, Infinity)
      : this.#run(view, narrowing, skip, take);
    if (narrowing?.hasFilters && total === 0) return NO_MATCH_IN_LIST;
    return isSlicedLater ? this.#elements(step, items, skip, take) : this.#elements(step, items, 0, Infinity);
  }

  #run(view: ListView, narrowing: Narrowing | undefined, offset: number, limit: number): Page {
    this.budget.checkClock();
    return view.run({
      ...EVERYTHING,
      filters: narrowing?.filters(view.hasField) ?? [],
      sort: narrowing?.sort ?? [],
      offset,
      limit,
    });
  }

  #elements(step: Step, items: JsonArray, skip: number, take: number): Projected {
    this.budget.spend(1);
    const kept: Json[] = [];
    let matches = 0;
    for (const item of items) {
      if (matches > 0 && kept.length === take) break;
      const result = isArray(item) ? this.#elements(step, item, 0, Infinity) : this.#select(step, item);
      if (typeof result !== 'symbol' && ++matches > skip && kept.length < take) kept.push(result);
    }
    return items.length > 0 && matches === 0 ? NO_MATCH_IN_LIST : kept;
  }

  #select({ below, isTyped }: Step, value: Json): Projected {
    if (below && isObject(value)) return this.#object(below, value);
    this.budget.spendOnWhole(value);
    return below && isTyped ? null : value;
  }

  #object(steps: readonly Step[], value: JsonObject): Projected {
    this.budget.spend(1);
    const entries: [string, Json][] = [];
    for (const step of steps) {
      const result = this.#field(step, value);
      if (typeof result === 'symbol' && step.isRestricting) return NO_MATCH;
      entries.push([step.alias, orEmpty(result)]);
    }
    return Object.fromEntries(entries);
  }
}
