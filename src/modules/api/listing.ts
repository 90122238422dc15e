import type { Json } from '../../core/json/value.js';
import type { Page } from '../../core/store/reader.js';
import { escapeForHeader } from '../../http/url.js';
import type { Dialect } from '../../settings/dialects.js';
import type { Settings } from '../../settings/settings.js';
import { buildPagedResultObject, buildPageLinks, formatLinkHeader } from './paging.js';
import type { Parameters } from './parameters.js';
import { DEFAULT_PAGE_SIZE, takeSlice } from './slice.js';

interface Window {
  readonly offset: number;
  readonly limit: number;
}

/** Selects the items for one list request, and formats the response in the dialect's paging style. */
interface Listing {
  /** Some slices count from the end, so they depend on the total. */
  getWindow(total: number): Window;
  present(page: Page): { readonly value: Json; readonly headers: Record<string, string> };
}

/** A stand-in for the total number of items until the query has run. */
export const UNKNOWN_TOTAL = Number.MAX_SAFE_INTEGER;

function createSliceListing(
  parameters: Parameters,
  listUrl: string,
  { Api }: Settings,
  defaultLimit?: number,
): Listing {
  const slice = takeSlice(parameters, defaultLimit);
  return {
    getWindow: () => slice,
    present(page) {
      const links = buildPageLinks(listUrl, parameters, slice, page.total);
      const headers = { 'X-Total-Count': String(page.total), Link: formatLinkHeader(links) };
      return { value: Api.UseResultObject ? buildPagedResultObject(page, links, slice) : page.items, headers };
    },
  };
}

/** Takes the first non-empty value of these parameters. Like json-server, it returns NaN for non-numeric text. */
function takeInteger(parameters: Parameters, ...names: string[]): number | undefined {
  const text = names.flatMap((name) => parameters.take(name)).find((value) => value !== '');
  return text === undefined ? undefined : Math.min(parseInt(text, 10), UNKNOWN_TOTAL);
}

/** Slices as `Array.prototype.slice` does: a negative bound counts from the end. */
function createRangeListing(parameters: Parameters, allowsStartOnly: boolean): Listing {
  const [start, offset] = [takeInteger(parameters, '_start'), takeInteger(parameters, '_offset')];
  const [end, limit] = [takeInteger(parameters, '_end'), takeInteger(parameters, '_limit')];
  const from = (start ?? offset) || 0;
  const isSliced = (end ?? limit ?? offset ?? (allowsStartOnly ? start : undefined)) !== undefined;
  const to = (end ?? from + (limit ?? Infinity)) || 0;
  return {
    getWindow(total) {
      const toIndex = (bound: number): number => (bound < 0 ? Math.max(0, total + bound) : bound);
      return isSliced
        ? { offset: toIndex(from), limit: Math.max(0, toIndex(to) - toIndex(from)) }
        : { offset: 0, limit: Infinity };
    },
    present: ({ items, total }) => ({
      value: items,
      headers: isSliced ? { 'X-Total-Count': String(total) } : ({} as Record<string, string>),
    }),
  };
}

function createPageLinksListing(parameters: Parameters, listUrl: string): Listing {
  const sliced = createRangeListing(parameters, false);
  const size = takeInteger(parameters, '_limit', '_per_page') || DEFAULT_PAGE_SIZE;
  const requestedPage = takeInteger(parameters, '_page');
  if (requestedPage === undefined) return sliced;
  const page = requestedPage >= 1 ? requestedPage : 1;
  const [from, to] = [(page - 1) * size, page * size];
  const url = `${listUrl}?${escapeForHeader(parameters.all.map(({ raw }) => raw).join('&'))}`;
  const linkTo = ([relation, other]: [string, number | false]): string[] =>
    other ? [`<${url.replace(new RegExp(`(?<=[?&]_page=)${page}`), String(other))}>; rel="${relation}"`] : [];
  return {
    getWindow: (total) => ({
      offset: from < 0 ? Math.max(0, total + from) : from,
      limit: size > 0 ? size : page > 1 ? 0 : Math.max(0, total + to),
    }),
    present({ items, total }) {
      const isPartial = items.length > 0 && items.length < total;
      const others = {
        first: 1,
        prev: page > 1 && page - 1,
        next: to < total && page + 1,
        last: Math.ceil(total / size),
      };
      return {
        value: items,
        headers: {
          'X-Total-Count': String(total),
          Link: isPartial ? Object.entries(others).flatMap(linkTo).join(', ') : '',
        },
      };
    },
  };
}

function createPageObjectListing(parameters: Parameters): Listing {
  const sliced = createRangeListing(parameters, true);
  const [requestedPage = NaN, requestedSize = NaN] = [
    takeInteger(parameters, '_page'),
    takeInteger(parameters, '_per_page', '_limit'),
  ];
  if (Number.isNaN(requestedPage)) return sliced;
  const size = Number.isNaN(requestedSize) ? DEFAULT_PAGE_SIZE : Math.max(1, requestedSize);
  const countPages = (total: number): number => Math.max(1, Math.ceil(total / size));
  const clampPage = (total: number): number => Math.max(1, Math.min(requestedPage, countPages(total)));
  return {
    getWindow: (total) => ({ offset: (clampPage(total) - 1) * size, limit: size }),
    present({ items, total }) {
      const [page, pages] = [clampPage(total), countPages(total)];
      const value = {
        first: 1,
        prev: page > 1 ? page - 1 : null,
        next: page < pages ? page + 1 : null,
        last: pages,
        pages,
        items: total,
        data: items,
      };
      return { value, headers: {} };
    },
  };
}

/** The listing of each paging style. `listUrl` is the absolute URL of the list, with no query. */
export const LISTINGS: Readonly<
  Record<
    Dialect['paging'],
    (parameters: Parameters, listUrl: string, settings: Settings, defaultLimit?: number) => Listing
  >
> = {
  slices: createSliceListing,
  'page-links': createPageLinksListing,
  'page-object': createPageObjectListing,
};
