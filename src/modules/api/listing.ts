import { Problem } from '../../core/errors.js';
import type { Json } from '../../core/json/value.js';
import type { Query } from '../../core/query/query.js';
import type { Page } from '../../core/store/run-query.js';
import { escapeForHeader } from '../../http/url.js';
import type { ApiShape } from '../../settings/api-shape.js';
import type { Dialect } from '../../settings/dialects.js';
import { encodeCursor, FIRST_PAGE, NEXT_CURSOR_HEADER } from './cursor-codec.js';
import { fillListEnvelope } from './list-envelope.js';
import { buildPagedResultObject, buildPageLinks, formatLinkHeader } from './page-links.js';
import type { QueryParameters } from './query-parameters.js';
import { DEFAULT_PAGE_SIZE, type PagingStyle, consumeSlice } from './slice.js';

/** A query without its paging. */
type UnpagedQuery = Omit<Query, 'offset' | 'limit'>;

/** Selects the items for one list request, and formats the response in the dialect's paging style. */
export interface Listing {
  /** Returns the range of items to send. The range may depend on the total: `_start=-5` counts from the end. */
  getRange(total: number, query: UnpagedQuery): Pick<Query, 'offset' | 'limit' | 'after'>;
  format(page: Page, query: UnpagedQuery): { readonly value: Json; readonly headers: Record<string, string> };
}

export interface ListingOptions {
  readonly shape: ApiShape;
  readonly pagingStyles: readonly PagingStyle[];
  /** Whether the items are wrapped in `{ results, link, count }`, as the setting `Api.UseResultObject` asks. */
  readonly usesResultObject: boolean;
  /** Overrides the number of items in a list whose request has no paging parameters. */
  readonly defaultLimit?: number | undefined;
}

/** Used as the total number of items until the query has run. */
export const UNKNOWN_TOTAL = Number.MAX_SAFE_INTEGER;

/** Handles the default dialect's paging, with any pair of parameters in `pagingStyles`. */
function createSliceListing(parameters: QueryParameters, listUrl: string, options: ListingOptions): Listing {
  const { shape, pagingStyles, usesResultObject, defaultLimit } = options;
  const slice = consumeSlice(parameters, pagingStyles, shape, defaultLimit);
  const { offset, limit } = slice;
  return {
    getRange: () => ({ offset, limit, after: shape.alwaysHasCursor ? FIRST_PAGE : undefined }),
    format(page, query) {
      if (shape.paging.PastEndIsNotFound && offset > 0 && offset >= page.total)
        throw new Problem('item_not_found', `There is no such page. The list has ${page.total} items.`);
      const { links, buildCurrentPageUrl } = buildPageLinks(listUrl, parameters, slice, page.total);
      const headers: Record<string, string> = { 'X-Total-Count': String(page.total), Link: formatLinkHeader(links) };
      const nextCursor = page.next && encodeCursor(page.next, query);
      if (nextCursor) headers[NEXT_CURSOR_HEADER] = nextCursor;
      const envelope = shape.envelopes.List;
      if (envelope === undefined)
        return { value: usesResultObject ? buildPagedResultObject(page, links, slice) : page.items, headers };
      // `links` omits `first` or `last` when that is the current page. An envelope always has both.
      const allLinks = { first: buildCurrentPageUrl(), last: buildCurrentPageUrl(), ...links };
      const position = { offset, limit, listUrl, links: allLinks, nextCursor };
      return { value: fillListEnvelope(envelope, page, position, shape), headers };
    },
  };
}

/** Reads the first non-empty value of these parameters. As in json-server, non-numeric text gives NaN. */
function consumeInteger(parameters: QueryParameters, ...names: string[]): number | undefined {
  const text = names.flatMap((name) => parameters.consume(name)).find((value) => value !== '');
  return text === undefined ? undefined : Math.min(parseInt(text, 10), UNKNOWN_TOTAL);
}

/** Converts a bound to an index as `Array.prototype.slice` does: a negative bound counts from the end. */
function toIndex(bound: number, total: number): number {
  return bound < 0 ? Math.max(0, total + bound) : bound;
}

function toRange(from: number, to: number, total: number): ReturnType<Listing['getRange']> {
  const offset = toIndex(from, total);
  return { offset, limit: Math.max(0, toIndex(to, total) - offset) };
}

/**
 * Handles `_start` or `_offset` with `_end` or `_limit`, as json-server does. A bound that is NaN counts as 0. Unless
 * `allowsStartOnly` is true, a `_start` without any of the other parameters is ignored.
 */
function createBoundsListing(parameters: QueryParameters, allowsStartOnly: boolean): Listing {
  const start = consumeInteger(parameters, '_start');
  const offset = consumeInteger(parameters, '_offset');
  const end = consumeInteger(parameters, '_end');
  const limit = consumeInteger(parameters, '_limit');
  const isSliced = (end ?? limit ?? offset) !== undefined || (allowsStartOnly && start !== undefined);
  if (!isSliced)
    return {
      getRange: () => ({ offset: 0, limit: Infinity }),
      format: ({ items }) => ({ value: items, headers: {} }),
    };
  const from = (start ?? offset) || 0;
  const to = (end ?? from + (limit ?? Infinity)) || 0;
  return {
    getRange: (total) => toRange(from, to, total),
    format: ({ items, total }) => ({ value: items, headers: { 'X-Total-Count': String(total) } }),
  };
}

/** Handles `_page` as json-server 0.17 does, with links to other pages in a header. */
function createPageLinksListing(parameters: QueryParameters, listUrl: string): Listing {
  const boundsListing = createBoundsListing(parameters, false);
  const size = consumeInteger(parameters, '_limit', '_per_page') || DEFAULT_PAGE_SIZE;
  const requestedPage = consumeInteger(parameters, '_page');
  if (requestedPage === undefined) return boundsListing;
  const page = requestedPage >= 1 ? requestedPage : 1;
  const from = (page - 1) * size;
  const to = page * size;
  const url = `${listUrl}?${escapeForHeader(parameters.all.map(({ raw }) => raw).join('&'))}`;
  const formatLinks = (total: number): string => {
    const linkedPages = { first: 1, prev: page - 1, next: to < total ? page + 1 : 0, last: Math.ceil(total / size) };
    const pageInUrl = new RegExp(`(?<=[?&]_page=)${page}`);
    // Pages count from 1, so 0 means that there is no such page.
    return Object.entries(linkedPages)
      .filter(([, linkedPage]) => linkedPage !== 0)
      .map(([relation, linkedPage]) => `<${url.replace(pageInUrl, String(linkedPage))}>; rel="${relation}"`)
      .join(', ');
  };
  return {
    getRange: (total) => (size > 0 ? { offset: from, limit: size } : toRange(from, to, total)),
    format({ items, total }) {
      const isPartial = items.length > 0 && items.length < total;
      return { value: items, headers: { 'X-Total-Count': String(total), Link: isPartial ? formatLinks(total) : '' } };
    },
  };
}

/** Handles `_page` as json-server 1 does, with an object that holds the items and the numbers of other pages. */
function createPageObjectListing(parameters: QueryParameters): Listing {
  const boundsListing = createBoundsListing(parameters, true);
  const requestedPage = consumeInteger(parameters, '_page') ?? NaN;
  const requestedSize = consumeInteger(parameters, '_per_page', '_limit') ?? NaN;
  if (Number.isNaN(requestedPage)) return boundsListing;
  const size = Number.isNaN(requestedSize) ? DEFAULT_PAGE_SIZE : Math.max(1, requestedSize);
  const countPages = (total: number): number => Math.max(1, Math.ceil(total / size));
  const clampPage = (total: number): number => Math.max(1, Math.min(requestedPage, countPages(total)));
  return {
    getRange: (total) => ({ offset: (clampPage(total) - 1) * size, limit: size }),
    format({ items, total }) {
      const page = clampPage(total);
      const pages = countPages(total);
      const prev = page > 1 ? page - 1 : null;
      const next = page < pages ? page + 1 : null;
      return { value: { first: 1, prev, next, last: pages, pages, items: total, data: items }, headers: {} };
    },
  };
}

/** The `Listing` factory for each value of `Dialect.paging`. `listUrl` is the absolute URL without its query. */
export const LISTINGS: Readonly<Record<Dialect['paging'], typeof createSliceListing>> = {
  range: createSliceListing,
  'page-links': createPageLinksListing,
  'page-object': createPageObjectListing,
};
