import { getField, isArray, isObject, type Json, type JsonArray, type JsonObject } from '../../../core/json/value.js';
import { MATCH_ALL_QUERY } from '../../../core/query/query.js';
import type { ListView, Page, Reader } from '../../../core/store/reader.js';
import { toGraphqlName } from '../schema/names.js';
import type { Narrowing } from './arguments.js';
import type { Budget } from './budget.js';
import type { FieldPlan } from './field-planner.js';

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
function findFieldByGraphqlName(value: Json, name: string): Json | undefined {
  if (!isObject(value) || Object.hasOwn(value, name) || !name.includes('_')) return getField(value, name);
  return Object.entries(value).find(([key]) => toGraphqlName(key) === name)?.[1];
}

/** Applies field plans to the data. It runs synchronously, so that the result is a consistent snapshot. */
export class Projector {
  constructor(
    private readonly reader: Reader,
    private readonly budget: Budget,
  ) {}

  /** Resolves a root field. It has no parent to drop, so a filter with no match gives null or `[]`. */
  projectRoot(plan: FieldPlan): Json {
    return orEmpty(this.#resolveField(plan, null));
  }

  /** Applies the plan to a value that the caller already has. */
  projectValue(plan: FieldPlan, value: Json): Json {
    return orEmpty(this.#resolveValue(plan, value));
  }

  #resolveField(plan: FieldPlan, parent: Json): Projected {
    const { origin } = plan;
    switch (origin.kind) {
      case 'constant':
        return this.#resolveValue(plan, origin.value);
      case 'stored':
        return this.#resolveValue(plan, getField(parent, origin.key) ?? null);
      case 'unlisted':
        return this.#resolveValue(plan, findFieldByGraphqlName(parent, origin.name) ?? null);
      case 'link': {
        const copy = getField(parent, origin.storedKey) ?? null;
        const related =
          copy === null || origin.storedKey === origin.link.foreignKey
            ? this.reader.followLink(origin.link, parent)
            : { one: copy };
        if ('one' in related) return this.#resolveValue(plan, related.one);
        const result = this.#resolveNestedList(plan, related.list);
        // An item with no related items stores no such list, so it counts as lacking the field.
        return related.list.size === 0 ? orEmpty(result) : result;
      }
      default: {
        const view = this.reader.getResourceKind(origin.resource)
          ? this.reader.open([origin.resource])
          : this.reader.toListView('', []);
        if (view.kind === 'value') return this.#resolveValue(plan, view.run(MATCH_ALL_QUERY));
        return origin.kind === 'count'
          ? this.#runQuery(view, plan.narrowing, 0, 0).total
          : this.#resolveList(plan, view);
      }
    }
  }

  #resolveValue(plan: FieldPlan, value: Json): Projected {
    const { narrowing } = plan;
    if (isArray(value))
      return narrowing
        ? this.#resolveNestedList(plan, this.reader.toListView('', value))
        : this.#selectElements(plan, value, 0, Infinity);
    // Filters do not apply to a missing or null value, so the parent is kept.
    const isTested = value !== null && narrowing?.hasFilters;
    if (isTested && this.#runQuery(this.reader.toListView('', [value]), narrowing, 0, 0).total === 0) return NO_MATCH;
    return this.#select(plan, value);
  }

  /** A nested list is searched again for each parent, so the search is charged even if it finds nothing. */
  #resolveNestedList(plan: FieldPlan, view: ListView): Projected {
    this.budget.spend(view.size / ITEMS_SEARCHED_PER_VALUE);
    return this.#resolveList(plan, view);
  }

  #resolveList(plan: FieldPlan, view: ListView): Projected {
    const { narrowing, below } = plan;
    const { skip = 0, take = Infinity } = narrowing ?? {};
    // Filters on child fields may drop items, so paging must then be applied after them.
    const isSlicedLater = below?.some(({ isRestricting }) => isRestricting);
    const { items, total } = isSlicedLater
      ? this.#runQuery(view, narrowing, 0, Infinity)
      : this.#runQuery(view, narrowing, skip, take);
    if (narrowing?.hasFilters && total === 0) return NO_MATCH_IN_LIST;
    return isSlicedLater
      ? this.#selectElements(plan, items, skip, take)
      : this.#selectElements(plan, items, 0, Infinity);
  }

  #runQuery(view: ListView, narrowing: Narrowing | undefined, offset: number, limit: number): Page {
    this.budget.checkClock();
    return view.run({
      ...MATCH_ALL_QUERY,
      filters: narrowing?.filters(view.hasField) ?? [],
      sort: narrowing?.sort ?? [],
      offset,
      limit,
    });
  }

  #selectElements(plan: FieldPlan, items: JsonArray, skip: number, take: number): Projected {
    this.budget.spend(1);
    const kept: Json[] = [];
    let matches = 0;
    for (const item of items) {
      if (matches > 0 && kept.length === take) break;
      const result = isArray(item) ? this.#selectElements(plan, item, 0, Infinity) : this.#select(plan, item);
      if (typeof result !== 'symbol' && ++matches > skip && kept.length < take) kept.push(result);
    }
    return items.length > 0 && matches === 0 ? NO_MATCH_IN_LIST : kept;
  }

  #select({ below, isTyped }: FieldPlan, value: Json): Projected {
    if (below && isObject(value)) return this.#selectFields(below, value);
    this.budget.spendOnValue(value);
    return below && isTyped ? null : value;
  }

  #selectFields(plans: readonly FieldPlan[], value: JsonObject): Projected {
    this.budget.spend(1);
    const entries: [string, Json][] = [];
    for (const plan of plans) {
      const result = this.#resolveField(plan, value);
      if (typeof result === 'symbol' && plan.isRestricting) return NO_MATCH;
      entries.push([plan.alias, orEmpty(result)]);
    }
    return Object.fromEntries(entries);
  }
}
