import type { Request } from 'express';
import type { Json } from '../../core/json/value.js';
import type { Page } from '../../core/store/reader.js';
import { escapeForHeader, urlOf } from '../../http/url.js';
import type { Dialect } from '../../settings/dialects.js';
import type { Settings } from '../../settings/settings.js';
import { linkHeaderOf, linksOf, resultObjectOf } from './paging.js';
import type { Parameters } from './parameters.js';
import { DEFAULT_PAGE_SIZE, takeSlice } from './slice.js';

interface Window {
  readonly offset: number;
  readonly limit: number;
}

/** Selects the items for one list request, and formats the response in the dialect's paging style. */
interface Listing {
  /** Some slices count from the end, so they depend on the total. */
  windowIn(total: number): Window;
  present(page: Page): { readonly value: Json; readonly headers: Record<string, string> };
}

/** A stand-in for the total number of items until the query has run. */
export const ANY_TOTAL = Number.MAX_SAFE_INTEGER;

function slices(parameters: Parameters, req: Request, { Api }: Settings, defaultLimit?: number): Listing {
  const slice = takeSlice(parameters, defaultLimit);
  return {
    windowIn: () => slice,
    present(page) {
      const links = linksOf(urlOf(req), parameters, slice, page.total);
      const headers = { 'X-Total-Count': String(page.total), Link: linkHeaderOf(links) };
      return { value: Api.UseResultObject ? resultObjectOf(page, links, slice) : page.items, headers };
    },
  };
}

/** Takes the first non-empty value of these parameters. Like json-server, it returns NaN for non-numeric text. */
function takeInteger(parameters: Parameters, ...names: string[]): number | undefined {
  const text = names.flatMap((name) => parameters.take(name)).find((value) => value !== '');
  return text === undefined ? undefined : Math.min(parseInt(text, 10), ANY_TOTAL);
}

/** Slices as `Array.prototype.slice` does: a negative bound counts from the end. */
function range(parameters: Parameters, startsAlone: boolean): Listing {
  const [start, offset] = [takeInteger(parameters, '_start'), takeInteger(parameters, '_offset')];
  const [end, limit] = [takeInteger(parameters, '_end'), takeInteger(parameters, '_limit')];
  const from = (start ?? offset) || 0;
  const isSliced = (end ?? limit ?? offset ?? (startsAlone ? start : undefined)) !== undefined;
  const to = (end ?? from + (limit ?? Infinity)) || 0;
  return {
    windowIn(total) {
      const place = (bound: number): number => (bound < 0 ? Math.max(0, total + bound) : bound);
      return isSliced
        ? { offset: place(from), limit: Math.max(0, place(to) - place(from)) }
        : { offset: 0, limit: Infinity };
    },
    present: ({ items, total }) => ({
      value: items,
      headers: isSliced ? { 'X-Total-Count': String(total) } : ({} as Record<string, string>),
    }),
  };
}

function pageLinks(parameters: Parameters, req: Request): Listing {
  const sliced = range(parameters, false);
  const size = takeInteger(parameters, '_limit', '_per_page') || DEFAULT_PAGE_SIZE;
  const asked = takeInteger(parameters, '_page');
  if (asked === undefined) return sliced;
  const page = asked >= 1 ? asked : 1;
  const [from, to] = [(page - 1) * size, page * size];
  const url = `${urlOf(req)}?${escapeForHeader(parameters.all.map(({ raw }) => raw).join('&'))}`;
  const linkTo = ([relation, other]: [string, number | false]): string[] =>
    other ? [`<${url.replace(new RegExp(`(?<=[?&]_page=)${page}`), String(other))}>; rel="${relation}"`] : [];
  return {
    windowIn: (total) => ({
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

function pageObject(parameters: Parameters): Listing {
  const sliced = range(parameters, true);
  const [asked = NaN, wanted = NaN] = [
    takeInteger(parameters, '_page'),
    takeInteger(parameters, '_per_page', '_limit'),
  ];
  if (Number.isNaN(asked)) return sliced;
  const size = Number.isNaN(wanted) ? DEFAULT_PAGE_SIZE : Math.max(1, wanted);
  const pagesIn = (total: number): number => Math.max(1, Math.ceil(total / size));
  const pageIn = (total: number): number => Math.max(1, Math.min(asked, pagesIn(total)));
  return {
    windowIn: (total) => ({ offset: (pageIn(total) - 1) * size, limit: size }),
    present({ items, total }) {
      const [page, pages] = [pageIn(total), pagesIn(total)];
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

export const LISTINGS: Readonly<
  Record<
    Dialect['paging'],
    (parameters: Parameters, req: Request, settings: Settings, defaultLimit?: number) => Listing
  >
> = {
  slices,
  'page-links': pageLinks,
  'page-object': pageObject,
};
