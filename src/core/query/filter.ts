import { Problem } from '../errors.js';
import { isContainer, type Json } from '../json/value.js';
import { runWithTimeout } from '../timeout.js';
import { compileComparison } from './comparison.js';
import { extendTestToArrays, FieldPath } from './field-path.js';
import type { Filter, Collation } from './query.js';
import { foldCase, buildSearchText } from './text.js';

/** The properties of a stored row that filters use. */
interface Searchable {
  readonly value: Json;
  /** Caches the text that a full-text search scans. The first search sets it, and it is valid until `value` changes. */
  searchText: string | undefined;
}

type Predicate = (row: Searchable) => boolean;

/** A batch this small stays in the CPU's cache while it is filtered. */
const ROWS_PER_BATCH = 64;

export function getSearchText(row: Searchable, { searchesFalsy }: Collation): string {
  return (row.searchText ??= buildSearchText(row.value, searchesFalsy));
}

export function hasTextSearch(filter: Filter): boolean {
  return filter.kind === 'text' || (filter.kind !== 'compare' && filter.filters.some(hasTextSearch));
}

function compileFilter(filter: Filter, collation: Collation): Predicate {
  if (filter.kind === 'compare') {
    const path = new FieldPath(filter.field);
    const test = extendTestToArrays(compileComparison(filter, collation.filterTextOrder));
    return (row) => path.some(row.value, test);
  }
  if (filter.kind === 'text') {
    const text = foldCase(filter.text);
    return (row) => getSearchText(row, collation).includes(text);
  }
  const predicates = filter.filters.map((part) => compileFilter(part, collation));
  return filter.kind === 'and'
    ? (row) => predicates.every((part) => part(row))
    : (row) => predicates.some((part) => part(row));
}

/**
 * Drops the rows whose value is a scalar, because a scalar has no fields to compare. Doing so in a separate loop also
 * speeds up the filters: rows from an index are scattered in memory, and a short loop lets the CPU prefetch many at
 * once, whereas the filters would wait for each row in turn.
 */
function dropScalarRows<T extends Searchable>(rows: readonly T[]): T[] {
  return rows.filter(({ value }) => isContainer(value));
}

function applyFilters<T extends Searchable>(
  rows: readonly T[],
  filters: readonly Filter[],
  collation: Collation,
): readonly T[] {
  if (filters.length === 0) return rows;
  const matches = compileFilter({ kind: 'and', filters }, collation);
  const comparesFields = filters.some(({ kind }) => kind === 'compare');
  const matchingRows: T[] = [];
  for (let start = 0; start < rows.length; start += ROWS_PER_BATCH) {
    const batch = rows.slice(start, start + ROWS_PER_BATCH);
    for (const row of comparesFields ? dropScalarRows(batch) : batch) if (matches(row)) matchingRows.push(row);
  }
  return matchingRows;
}

function hasRegex(filter: Filter): boolean {
  if (filter.kind === 'compare') return filter.operator === 'like';
  return filter.kind !== 'text' && filter.filters.some(hasRegex);
}

function createRegexTimeoutError(milliseconds: number): Problem {
  return new Problem('regex_too_slow', `The regular expression needs more than ${milliseconds} ms.`, {
    hint: 'Avoid nested repeats such as (a+)+, or raise the setting Limits.RegexMs.',
  });
}

/** Returns the rows that pass every filter. Regular expressions run last, so that `regexMs` applies only to them. */
export function filterRows<T extends Searchable>(
  rows: readonly T[],
  filters: readonly Filter[],
  regexMs: number,
  collation: Collation,
): readonly T[] {
  const candidateRows = applyFilters(
    rows,
    filters.filter((filter) => !hasRegex(filter)),
    collation,
  );
  const regexFilters = filters.filter(hasRegex);
  return regexFilters.length === 0
    ? candidateRows
    : runWithTimeout(regexMs, () => applyFilters(candidateRows, regexFilters, collation), createRegexTimeoutError);
}
