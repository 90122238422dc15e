import type { JsonObject } from '../../core/json/value.js';
import type { Page } from '../../core/store/run-query.js';
import { escapeForHeader } from '../../http/url.js';
import type { QueryParameters } from './query-parameters.js';
import { type Slice, toPagingValues } from './slice.js';

export type Links = Partial<Record<'prev' | 'next' | 'first' | 'last', string>>;

/** Node.js clients reject a response whose headers exceed 16 KiB. */
const MAX_LINK_HEADER_LENGTH = 14_000;

/**
 * Returns the start of a link to another page, such as `/posts?author=ann&`. It has every parameter as the client wrote
 * it, except those in `pagingNames`, which the caller appends. `url` must have no query string.
 */
export function buildLinkPrefix(url: string, parameters: QueryParameters, pagingNames: readonly string[]): string {
  const otherParameters = parameters.all.filter(({ name }) => !pagingNames.includes(name));
  return `${url}?${escapeForHeader(otherParameters.map(({ raw }) => `${raw}&`).join(''))}`;
}

/**
 * Returns the links to other pages, and a function that builds the current page's URL. `url` must have no query string.
 */
export function buildPageLinks(
  url: string,
  parameters: QueryParameters,
  slice: Slice,
  total: number,
): { links: Links; buildCurrentPageUrl: () => string } {
  const { offset, limit, style, firstPage } = slice;
  const prefix = buildLinkPrefix(url, parameters, [style.start, style.size]);
  const buildLink = (linkedOffset: number, linkedLimit = limit): string => {
    const [start, size] = toPagingValues({ offset: linkedOffset, limit: linkedLimit, style, firstPage });
    return `${prefix}${style.start}=${start}&${style.size}=${size}`;
  };
  const links: Links = {};
  const result = { links, buildCurrentPageUrl: (): string => buildLink(offset) };
  if (limit === 0) return result;
  const usesPageNumbers = style.kind === 'page-and-size';
  const lastOffset = usesPageNumbers ? Math.max(0, Math.ceil(total / limit) - 1) * limit : total - limit;
  if (offset > 0) links.prev = buildLink(Math.max(0, offset - limit), Math.min(offset, limit));
  if (offset + limit < total) links.next = buildLink(offset + limit);
  if (offset > 0) links.first = buildLink(0);
  if (usesPageNumbers ? lastOffset !== offset : lastOffset > 0) links.last = buildLink(lastOffset);
  return result;
}

/** Builds the `Link` header. If the links are too long for a header, it keeps only `next`, or none. */
export function formatLinkHeader(links: Links): string {
  const entries = Object.entries(links).map(([relation, url]) => `<${url}>; rel="${relation}"`);
  const header = entries.join(', ');
  if (header.length <= MAX_LINK_HEADER_LENGTH) return header;
  return entries.find((entry) => entry.endsWith('"next"') && entry.length <= MAX_LINK_HEADER_LENGTH) ?? '';
}

/** Builds the body of a list response for the setting `Api.UseResultObject`. */
export function buildPagedResultObject({ items, total }: Page, links: Links, slice: Slice): JsonObject {
  const { prev = '', next = '', first = '', last = '' } = links;
  const [start, size] = toPagingValues(slice);
  return {
    results: items,
    link: { Prev: prev, Next: next, First: first, Last: last },
    count: total,
    [slice.style.start]: start,
    [slice.style.size]: size,
  };
}
