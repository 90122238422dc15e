import { Problem, quote } from '../../core/errors.js';
import { parseJson } from '../../core/json/parse.js';
import {
  type Comparison,
  buildComparison,
  type Filter,
  type HasField,
  findOperator,
  OPERATORS,
  type Projection,
  type Query,
  type Selection,
  type SortKey,
  parseSortKey,
} from '../../core/query/query.js';
import { parseWhere } from '../../core/query/where.js';
import { SANDBOX_PARAMETER } from '../../http/sandbox.js';
import { FILTER_PARAMETER } from '../../http/url.js';
import type { ApiShape } from '../../settings/api-shape.js';
import type { Dialect } from '../../settings/dialects.js';
import type { QueryParameters } from './query-parameters.js';

/** A field that a request filters on, but that no item has. */
export interface UnknownField {
  readonly field: string;
  /** Whether the dialect ignores a filter on this field. Otherwise the filter matches no item. */
  readonly isIgnored: boolean;
}

export interface QueryOptions {
  readonly dialect: Dialect;
  /**
   * The parameter names and envelopes for this request. With `X-Backstage`, they are the defaults, not the dialect's.
   */
  readonly shape: ApiShape;
  readonly maxDepth: number;
}

/** These parameters are never field filters. `_` is a cache buster. */
export const RESERVED_PARAMETERS = ['_', '_delay', SANDBOX_PARAMETER];
/** Matches `price_gte`, `price:gte` or `price[gte]`, and captures the field, the separator and the operator. */
const OPERATOR_SUFFIX = /^(.+)([_:]|\[(?=.*\]$))([A-Za-z]+)\]?$/s;
/** Matches `_filter[price_gte]`, and captures `price_gte`. */
const WRAPPED_FILTER_NAME = new RegExp(String.raw`^${FILTER_PARAMETER}\[(.+)\]$`, 's');

/** Parses `_select` and, if the dialect has it, `fields`. Returns undefined if the request has neither. */
function consumeSelection(parameters: QueryParameters, { hasPlainParameters }: Dialect): Selection | undefined {
  const plainFields = hasPlainParameters ? parameters.consumeTrimmedList('fields') : [];
  const selected = parameters.consumeTrimmedList('_select');
  if (plainFields.length === 0 && selected.length === 0) return undefined;
  return {
    include: [...plainFields, ...selected.filter((field) => !field.startsWith('-'))],
    exclude: selected.filter((field) => field.startsWith('-')).map((field) => field.slice(1)),
    keepsId: selected.length > 0,
  };
}

export function consumeProjection(parameters: QueryParameters, dialect: Dialect): Projection {
  const { unknownEmbed, hasIdsAsText } = dialect;
  const consumeEmbeds = (isParent: boolean, ...names: string[]): Projection['embeds'] =>
    [...new Set(parameters.consumeTrimmedList(...names))].map((name) => ({
      name,
      isParent,
      ifUnknown: unknownEmbed && isParent ? 'nothing' : unknownEmbed,
    }));
  return {
    embeds: [...consumeEmbeds(false, '_embed', '_populate'), ...consumeEmbeds(true, '_expand')],
    selection: consumeSelection(parameters, dialect),
    hasIdsAsText,
  };
}

/**
 * Parses a list of fields that may end in a direction, such as `a,b,desc`, as Java's Spring Data does. A final
 * `ignorecase` is accepted and changes nothing, because text is always sorted without regard to case.
 */
function parseSuffixSort(value: string): SortKey[] {
  const words = value.split(',').map((word) => word.trim());
  if (words.length > 1 && words.at(-1)?.toLowerCase() === 'ignorecase') words.pop();
  const direction = words.length > 1 && /^(?:asc|desc)$/i.test(words.at(-1) ?? '') ? words.pop() : undefined;
  return words.filter(Boolean).map((field) => ({ field, descending: direction?.toLowerCase() === 'desc' }));
}

/** Parses the sort parameter whose name is set in `Api.Parameters.Sort`, if there is one. */
function consumeCustomSort(parameters: QueryParameters, { parameters: { Sort }, sortStyle }: ApiShape): SortKey[] {
  if (!Sort) return [];
  if (sortStyle === 'suffix') return parameters.consume(Sort).flatMap(parseSuffixSort);
  return parameters.consumeList(Sort).map((entry) => parseSortKey(entry, false));
}

function consumeSort(parameters: QueryParameters, { hasPlainParameters }: Dialect, shape: ApiShape): SortKey[] {
  const orders = parameters.consumeTrimmedList('_order').map((order) => {
    // json-server clients send many different values for "ascending". So the json-server dialects accept any value.
    // They are the dialects without plain parameters, which are names without an underscore, such as `sort`.
    if (/^(?:asc|desc)$/i.test(order) || !hasPlainParameters) return order.toLowerCase();
    throw new Problem('invalid_query', `_order must be asc or desc, not ${quote(order)}.`);
  });
  const entries = parameters.consumeList('_sort');
  const plainEntries = hasPlainParameters && shape.parameters.Sort !== 'sort' ? parameters.consumeList('sort') : [];
  // `sort` is descending by default, and `_sort` is ascending. If a request has both, `_order` belongs to `_sort`.
  return [
    ...consumeCustomSort(parameters, shape),
    ...plainEntries.map((entry, index) => parseSortKey(entry, entries.length > 0 || orders[index] !== 'asc')),
    ...entries.map((entry, index) => parseSortKey(entry, orders[index] === 'desc')),
  ];
}

/** Parses a filter such as `title=a` or `price_gte=5`. A field that is itself named `price_gte` takes precedence. */
function parseFieldFilter(name: string, values: string[], hasField: HasField): Comparison {
  const [, field = '', separator, suffix = ''] = OPERATOR_SUFFIX.exec(name) ?? [];
  const operator = findOperator(suffix);
  const isMisspelt = !operator && separator !== undefined && separator !== '_' && hasField(field);
  if (!(operator || isMisspelt) || hasField(name)) return buildComparison(name, 'eq', values);
  if (operator) return buildComparison(field, operator, values);
  throw new Problem('invalid_query', `In ${quote(name)}, ${quote(suffix)} is no operator.`, {
    hint: `Use ${OPERATORS.join(', ')}, or a dot for a nested field.`,
  });
}

/**
 * Removes the brackets that clients add to the name of a filter, unless a field has that very name. axios and jQuery
 * write a list as `id[]=1&id[]=2`, and qs as `id[0]=1&id[1]=2`. OpenAPI clients may write `_filter[price_gte]`.
 */
function normalizeFilterName(name: string, hasField: HasField): string {
  const unbracketed = name.replace(/\[\d*\]$/, '').replace(WRAPPED_FILTER_NAME, '$1');
  return unbracketed === name || hasField(name) ? name : unbracketed;
}

/** Parses each parameter that has not been consumed. `filter` is undefined if the dialect ignores the parameter. */
function parseFieldFilters(
  parameters: QueryParameters,
  hasField: HasField,
  { ignoresUnknownFields, isNullUnequal }: Dialect,
): { name: string; filter?: Comparison }[] {
  return [...parameters.groupRemaining((name) => normalizeFilterName(name, hasField))].map(([name, values]) => {
    const filter = parseFieldFilter(name, values, hasField);
    if (ignoresUnknownFields && filter.field === name && !hasField(name)) return { name };
    const excludesNull = filter.operator === 'ne' && !isNullUnequal;
    return { name, filter: excludesNull ? { ...filter, operands: [...filter.operands, null] } : filter };
  });
}

function listComparedFields(filter: Filter): string[] {
  if (filter.kind === 'text') return [];
  return filter.kind === 'compare' ? [filter.field] : filter.filters.flatMap(listComparedFields);
}

/**
 * Lists the fields that a request filters on but no item has. Call it after `consumeQuery`, so that only filter
 * parameters remain. `unmatchedFilters` holds the query's filters if the query found nothing, and is empty otherwise.
 */
export function listUnknownFields(
  parameters: QueryParameters,
  hasField: HasField,
  dialect: Dialect,
  unmatchedFilters: readonly Filter[],
): UnknownField[] {
  // If the query found items, only a filter that the dialect ignores can be on an unknown field. In a dialect that
  // ignores none, return early, because `hasField` builds an index, which is costly.
  if (unmatchedFilters.length === 0 && !dialect.ignoresUnknownFields) return [];
  const ignored = parseFieldFilters(parameters, hasField, dialect)
    .filter(({ filter }) => filter === undefined)
    .map(({ name }) => ({ field: name, isIgnored: true }));
  const unmatched = [...new Set(unmatchedFilters.flatMap(listComparedFields))].filter((field) => !hasField(field));
  return [...ignored, ...unmatched.map((field) => ({ field, isIgnored: false }))];
}

/** Treats all remaining parameters as filters, so it must be called last. */
function consumeFilters(
  parameters: QueryParameters,
  hasField: HasField,
  { dialect, shape, maxDepth }: QueryOptions,
): Filter[] {
  parameters.consume(...RESERVED_PARAMETERS, ...(dialect.hasJsonp ? ['callback'] : []));
  // The json-server dialects, which are those without plain parameters, use only the first search text.
  const texts = parameters
    .consume('q', '_text', shape.parameters.Search ?? 'q')
    .slice(0, dialect.hasPlainParameters ? undefined : 1)
    .filter((text) => text !== '');
  const wheres = parameters.consume('_where').map((text) => parseJson(text, { subject: '_where', maxDepth }));
  return [
    ...parseFieldFilters(parameters, hasField, dialect).flatMap(({ filter }) => filter ?? []),
    ...wheres.flatMap((where) => parseWhere(where, hasField)),
    ...texts.map((text): Filter => ({ kind: 'text', text })),
  ];
}

/** Parses the query except for paging and grouping. The caller must consume those parameters first. */
export function consumeQuery(
  parameters: QueryParameters,
  hasField: HasField,
  options: QueryOptions,
): Omit<Query, 'offset' | 'limit'> {
  const projection = consumeProjection(parameters, options.dialect);
  const sort = consumeSort(parameters, options.dialect, options.shape);
  return Object.assign(projection, { sort, filters: consumeFilters(parameters, hasField, options) });
}
