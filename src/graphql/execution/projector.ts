import { fieldOf, isArray, isObject, type Json, type JsonArray, type JsonObject } from '../../core/json/value.js';
import { EVERYTHING } from '../../core/query/query.js';
import type { ListView, Page, Reader } from '../../core/store/reader.js';
import { nameOf } from '../schema/names.js';
import type { Narrowing } from './arguments.js';
import type { Budget } from './budget.js';
import type { Step } from './steps.js';

/** Says that the parent is to be dropped. */
const NO_MATCH = Symbol('no match');

const ITEMS_SEARCHED_PER_VALUE = 4;

type Projected = Json | typeof NO_MATCH;

/** For a field that the schema does not list, as inside a value of mixed types. */
function fieldNamed(value: Json, name: string): Json | undefined {
  if (!isObject(value) || Object.hasOwn(value, name) || !name.includes('_')) return fieldOf(value, name);
  return Object.entries(value).find(([key]) => nameOf(key) === name)?.[1];
}

/** Builds a result from the data in one go, so that it shows one moment. */
export class Projector {
  constructor(
    private readonly reader: Reader,
    private readonly budget: Budget,
  ) {}

  /** Nothing above the root can be dropped. */
  root(step: Step): Json {
    const result = this.#field(step, null);
    if (result !== NO_MATCH) return result;
    return step.origin.kind === 'resource' && this.reader.kindOf(step.origin.resource) === 'single' ? null : [];
  }

  /** Selects from a value that is at hand. */
  given(step: Step, value: Json): Json {
    const result = this.#value(step, value);
    return result === NO_MATCH ? null : result;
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
        return 'list' in related ? this.#nestedList(step, related.list) : this.#value(step, related.one);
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
    if (narrowing?.hasFilters && this.#run(this.reader.listOf('', [value]), narrowing, 0, 0).total === 0)
      return NO_MATCH;
    return this.#select(step, value);
  }

  /** It is searched anew for each parent, which costs even where nothing is found. */
  #nestedList(step: Step, view: ListView): Projected {
    this.budget.spend(view.size / ITEMS_SEARCHED_PER_VALUE);
    return this.#list(step, view);
  }

  #list(step: Step, view: ListView): Projected {
    const { narrowing, below } = step;
    const { skip = 0, take = Infinity } = narrowing ?? {};
    // What lies below may drop items, and the slice is of those that stay.
    if (below?.some(({ isRestricting }) => isRestricting))
      return this.#elements(step, this.#run(view, narrowing, 0, Infinity).items, skip, take);
    const { items, total } = this.#run(view, narrowing, skip, take);
    return narrowing?.hasFilters && total === 0
      ? NO_MATCH
      : this.#elements({ ...step, isRestricting: false }, items, 0, Infinity);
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
      if (result !== NO_MATCH && ++matches > skip && kept.length < take) kept.push(result);
    }
    return step.isRestricting && matches === 0 ? NO_MATCH : kept;
  }

  #select({ below, isTyped }: Step, value: Json): Projected {
    if (below && isObject(value)) return this.#object(below, value);
    if (below?.some(({ isRestricting }) => isRestricting)) return NO_MATCH;
    this.budget.spendOnWhole(value);
    return below && isTyped ? null : value;
  }

  #object(steps: readonly Step[], value: JsonObject): Projected {
    this.budget.spend(1);
    const entries: [string, Json][] = [];
    for (const step of steps) {
      const result = this.#field(step, value);
      if (result === NO_MATCH) return NO_MATCH;
      entries.push([step.alias, result]);
    }
    return Object.fromEntries(entries);
  }
}
