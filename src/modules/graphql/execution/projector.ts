import { getField, isArray, isObject, type Json, type JsonArray, type JsonObject } from '../../../core/json/value.js';
import { MATCH_ALL_QUERY } from '../../../core/query/query.js';
import type { ListView, Reader } from '../../../core/store/reader.js';
import type { Page } from '../../../core/store/run-query.js';
import { toGraphqlName } from '../schema/names.js';
import type { FieldQuery } from './arguments.js';
import type { Budget } from './budget.js';
import type { FieldPlan } from './field-planner.js';

/**
 * The result of a field whose filter rejected the value. If the field's plan has `canDropParent`, the parent object is
 * left out of the response. Otherwise the field is null.
 */
const NO_MATCH = Symbol('no match');
/** Like `NO_MATCH`, for a list in which a filter rejected every element. If the parent stays, the field is `[]`. */
const NO_MATCH_IN_LIST = Symbol('no match in list');

/** Searching this many items costs about as much as producing one value. */
const ITEMS_SEARCHED_PER_VALUE = 4;

/** The resource name for a list that is not a stored collection, such as an array inside an item. */
const NO_RESOURCE = '';

type FieldResult = Json | typeof NO_MATCH | typeof NO_MATCH_IN_LIST;

/** Turns "no match" into null or `[]`, for a field whose parent is not dropped. */
function replaceNoMatch(result: FieldResult): Json {
  if (typeof result !== 'symbol') return result;
  return result === NO_MATCH ? null : [];
}

/** Finds a field by its GraphQL name when the schema does not list it, such as inside a value of mixed types. */
function findFieldByGraphqlName(value: Json, name: string): Json | undefined {
  if (!isObject(value) || Object.hasOwn(value, name) || !name.includes('_')) return getField(value, name);
  return Object.entries(value).find(([key]) => toGraphqlName(key) === name)?.[1];
}

/** Builds a result by reading the planned fields from the data. It is synchronous, so no write can happen midway. */
export class Projector {
  constructor(
    private readonly reader: Reader,
    private readonly budget: Budget,
  ) {}

  /** Resolves a root field. It has no parent to drop, so a filter with no match gives null or `[]`. */
  projectRoot(plan: FieldPlan): Json {
    return replaceNoMatch(this.#resolveField(plan, null));
  }

  /** Selects fields from an object that the caller already has. If `children` is undefined, it returns them all. */
  projectObject(children: FieldPlan['children'], value: JsonObject): Json {
    return replaceNoMatch(this.#select({ children, hasObjectType: true }, value));
  }

  #resolveField(plan: FieldPlan, parent: Json): FieldResult {
    const { origin } = plan;
    switch (origin.kind) {
      case 'constant':
        return this.#resolveValue(plan, origin.value);
      case 'stored':
        return this.#resolveValue(plan, getField(parent, origin.key) ?? null);
      case 'notInSchema':
        return this.#resolveValue(plan, findFieldByGraphqlName(parent, origin.name) ?? null);
      case 'link': {
        const storedValue = getField(parent, origin.storedKey) ?? null;
        // A stored value is returned in place of the related items, unless it is the foreign key itself. For example,
        // `"author": 1` is an id to follow, and not a copy of the author.
        if (storedValue !== null && origin.storedKey !== origin.link.foreignKey)
          return this.#resolveValue(plan, storedValue);
        const related = this.reader.followLink(origin.link, parent);
        if ('one' in related) return this.#resolveValue(plan, related.one);
        const result = this.#resolveNestedList(plan, related.list);
        // A filter does not drop a parent that has no related items at all. It drops only a parent whose related items
        // all fail the filter.
        return related.list.size === 0 ? replaceNoMatch(result) : result;
      }
      case 'resource':
      case 'count': {
        const view = this.reader.getResourceKind(origin.resource)
          ? this.reader.open([origin.resource])
          : this.reader.toListView(NO_RESOURCE, []);
        if (view.kind === 'value') return this.#resolveValue(plan, view.run(MATCH_ALL_QUERY));
        return origin.kind === 'count' ? this.#countMatches(view, plan.fieldQuery) : this.#resolveList(plan, view);
      }
    }
  }

  #resolveValue(plan: FieldPlan, value: Json): FieldResult {
    const { fieldQuery } = plan;
    if (isArray(value))
      return fieldQuery
        ? this.#resolveNestedList(plan, this.reader.toListView(NO_RESOURCE, value))
        : this.#selectElements(plan, value);
    // Filters do not apply to a missing or null value, so the parent is kept.
    const isFiltered = value !== null && fieldQuery?.hasFilters;
    if (isFiltered && this.#countMatches(this.reader.toListView(NO_RESOURCE, [value]), fieldQuery) === 0)
      return NO_MATCH;
    return this.#select(plan, value);
  }

  /**
   * A nested list is searched again for each parent, so the search counts towards the budget even if it finds nothing.
   */
  #resolveNestedList(plan: FieldPlan, view: ListView): FieldResult {
    this.budget.spendValues(view.size / ITEMS_SEARCHED_PER_VALUE);
    return this.#resolveList(plan, view);
  }

  #resolveList(plan: FieldPlan, view: ListView): FieldResult {
    const { fieldQuery, children } = plan;
    const { skip = 0, take = Infinity } = fieldQuery ?? {};
    // Filters on child fields may drop items, so paging must then be applied after them.
    const isPagedLater = children?.some(({ canDropParent }) => canDropParent);
    const { items, total } = isPagedLater
      ? this.#runQuery(view, fieldQuery)
      : this.#runQuery(view, fieldQuery, skip, take);
    if (fieldQuery?.hasFilters && total === 0) return NO_MATCH_IN_LIST;
    return isPagedLater ? this.#selectElements(plan, items, skip, take) : this.#selectElements(plan, items);
  }

  #countMatches(view: ListView, fieldQuery: FieldQuery | undefined): number {
    return this.#runQuery(view, fieldQuery, 0, 0).total;
  }

  #runQuery(view: ListView, fieldQuery: FieldQuery | undefined, offset = 0, limit = Infinity): Page {
    this.budget.checkDeadline();
    return view.run({
      ...MATCH_ALL_QUERY,
      filters: fieldQuery?.buildFilters(view.hasField) ?? [],
      sort: fieldQuery?.sort ?? [],
      offset,
      limit,
    });
  }

  #selectElements(plan: FieldPlan, items: JsonArray, skip = 0, take = Infinity): FieldResult {
    this.budget.spendValues(1);
    const page: Json[] = [];
    let matches = 0;
    for (const item of items) {
      // Even with `_take: 0`, one match must be found, because it decides whether the parent is dropped.
      if (matches > 0 && page.length === take) break;
      const result = isArray(item) ? this.#selectElements(plan, item) : this.#select(plan, item);
      if (typeof result === 'symbol') continue;
      matches++;
      if (matches > skip && page.length < take) page.push(result);
    }
    return items.length > 0 && matches === 0 ? NO_MATCH_IN_LIST : page;
  }

  #select({ children, hasObjectType }: Pick<FieldPlan, 'children' | 'hasObjectType'>, value: Json): FieldResult {
    if (children && isObject(value)) return this.#selectFields(children, value);
    this.budget.spendOnJson(value);
    // A scalar has no fields to select. It becomes null if the schema declares an object, and is otherwise kept.
    return children && hasObjectType ? null : value;
  }

  #selectFields(plans: readonly FieldPlan[], value: JsonObject): FieldResult {
    this.budget.spendValues(1);
    const entries: [string, Json][] = [];
    for (const plan of plans) {
      const result = this.#resolveField(plan, value);
      if (typeof result === 'symbol' && plan.canDropParent) return NO_MATCH;
      entries.push([plan.alias, replaceNoMatch(result)]);
    }
    return Object.fromEntries(entries);
  }
}
