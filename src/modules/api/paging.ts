import { type JsonObject } from '../../core/json/value.js';
import type { Page } from '../../core/store/reader.js';
import { escapeForHeader } from '../../http/url.js';
import type { Parameters } from './parameters.js';
import { type Slice, toPagingValues } from './slice.js';

const RELATIONS = ['prev', 'next', 'first', 'last'] as const;

type Relation = (typeof RELATIONS)[number];

type Links = Partial<Record<Relation, string>>;

/** Node.js clients reject a response whose headers exceed 16 KiB. */
const MAX_LINK_HEADER_LENGTH = 14_000;

function getLinkedSlices(slice: Slice, total: number): Record<Relation, Slice | false> {
  const { offset, limit, style } = slice;
  const hasPages = style.kind === 'page-count';
  const lastOffset = hasPages ? Math.max(0, Math.ceil(total / limit) - 1) * limit : total - limit;
  return {
    prev: offset > 0 && { style, offset: Math.max(0, offset - limit), limit: Math.min(offset, limit) },
    next: offset + limit < total && { ...slice, offset: offset + limit },
    first: offset > 0 && { ...slice, offset: 0 },
    last: (hasPages ? lastOffset !== offset : lastOffset > 0) && { ...slice, offset: lastOffset },
  };
}

/** `url` must have no query string. The links keep all other parameters as the client wrote them. */
export function buildPageLinks(url: string, parameters: Parameters, slice: Slice, total: number): Links {
  const links: Links = {};
  if (slice.limit === 0) return links;
  const { start, size } = slice.style;
  const kept = parameters.all.filter(({ name }) => name !== start && name !== size).map(({ raw }) => `${raw}&`);
  const prefix = `${url}?${escapeForHeader(kept.join(''))}`;
  const linkedSlices = getLinkedSlices(slice, total);
  for (const relation of RELATIONS) {
    const values = linkedSlices[relation] && toPagingValues(linkedSlices[relation]);
    if (values) links[relation] = `${prefix}${start}=${values[0]}&${size}=${values[1]}`;
  }
  return links;
}

export function formatLinkHeader(links: Links): string {
  const entries = Object.entries(links).map(([relation, url]) => `<${url}>; rel="${relation}"`);
  const all = entries.join(', ');
  if (all.length <= MAX_LINK_HEADER_LENGTH) return all;
  return entries.find((entry) => entry.endsWith('"next"') && entry.length <= MAX_LINK_HEADER_LENGTH) ?? '';
}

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
