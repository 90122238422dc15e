import { Problem, quote } from '../../../core/errors.js';
import { getField, type Json } from '../../../core/json/value.js';
import { getIdText } from '../../../core/store/ids.js';
import { escapeForHeader, type Parameter } from '../../../http/url.js';
import { DEFAULT_LIMIT, DEFAULT_PAGE_SIZE } from '../../api/api.module.js';
import { normalizeName, type Schemas } from '../document/schemas.js';
import type { ListParameters, ParameterRole } from './list-parameters.js';

/** The kinds of query parameter that say where a page starts. */
const POSITION_ROLES = ['offset', 'page', 'cursor'] as const;
/** A cursor after its base64url decoding: the index of an item, a colon, and the id of that item. */
const CURSOR = /^(\d+):(.*)$/s;

export type LinkName = 'self' | 'first' | 'prev' | 'next' | 'last';

/** The part of a list that a request asks for. */
export interface PageRequest {
  readonly offset: number;
  readonly size: number;
  /** The number of the first page, which is 0 or 1. */
  readonly firstPage: number;
  readonly cursor: string | undefined;
}

export interface ListPage extends PageRequest {
  readonly items: readonly Json[];
  readonly total: number;
  /** It is undefined on the last page. */
  readonly nextCursor: string | undefined;
  readonly links: Partial<Record<LinkName, string>>;
}

function readNumber(parameters: ListParameters, role: ParameterRole, min: number): number | undefined {
  const [text] = parameters.getValues(role);
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text)) return Math.max(Math.min(Number(text), Number.MAX_SAFE_INTEGER), min);
  throw new Problem(
    'invalid_query',
    `${parameters.findName(role)} must be a whole number from ${min}, not ${quote(text)}.`,
  );
}

/**
 * Reads the paging parameters. A strict resource is one that behaves like a plain REST collection
 * (`Resource.isStrict`). For such a resource, the contract's default page size applies only to a request that sends an
 * offset, a page number or a cursor.
 */
export function readPageRequest(parameters: ListParameters, schemas: Schemas, isStrictResource: boolean): PageRequest {
  const page = parameters.findDefinition(parameters.findName('page'));
  const declaredFirstPage = schemas.get(page?.schema, 'minimum') ?? schemas.get(page?.schema, 'default');
  const startsAtZero =
    normalizeName(page?.name ?? '').endsWith('index') ||
    /zero-based|\(0\.\./i.test(String(getField(page?.definition, 'description') as string));
  const firstPage = declaredFirstPage === 0 || (declaredFirstPage === undefined && startsAtZero) ? 0 : 1;
  const pageNumber = readNumber(parameters, 'page', firstPage);
  const hasPosition = POSITION_ROLES.some((role) => parameters.getValues(role).length > 0);
  const declaredSize = Number(schemas.get(parameters.findDefinition(parameters.findName('size'))?.schema, 'default'));
  const fallbackSize =
    pageNumber !== undefined && parameters.findName('size') === undefined ? DEFAULT_PAGE_SIZE : DEFAULT_LIMIT;
  const size =
    readNumber(parameters, 'size', 0) ??
    (declaredSize > 0 && (hasPosition || !isStrictResource) ? declaredSize : fallbackSize);
  const offset =
    readNumber(parameters, 'offset', 0) ??
    Math.min(((pageNumber ?? firstPage) - firstPage) * size, Number.MAX_SAFE_INTEGER);
  return { offset, size, firstPage, cursor: parameters.getValues('cursor').find(Boolean) };
}

/**
 * Returns the offset of the page after a cursor. A cursor is either the id of the last item that was sent, or an
 * encoding of that item's index and id. The index is used if the item has been deleted since.
 */
export function findCursorOffset(cursor: string, items: readonly Json[], idField: string): number {
  const findOffsetAfter = (id: string | undefined): number =>
    items.findIndex((item) => getIdText(item, idField) === id) + 1;
  const [, position, id] = CURSOR.exec(Buffer.from(cursor, 'base64url').toString()) ?? [];
  const offset =
    findOffsetAfter(cursor) || (position === undefined ? undefined : findOffsetAfter(id) || Number(position));
  if (offset === undefined)
    throw new Problem(
      'invalid_query',
      `${quote(cursor)} is neither a cursor of this list nor the id of one of its items.`,
    );
  return offset;
}

/**
 * Adds the next cursor to a page, and links that use the contract's names for the paging parameters. `context.sent` are
 * the request's query parameters.
 */
export function buildListPage(
  page: PageRequest & Pick<ListPage, 'items' | 'total'>,
  context: { parameters: ListParameters; sent: readonly Parameter[]; url: string; idField: string },
): ListPage {
  const { offset, size, firstPage, items, total } = page;
  const { parameters, sent, url, idField } = context;
  const end = offset + items.length;
  const hasNext = end < total && size > 0;
  const nextCursor = hasNext
    ? Buffer.from(`${end - 1}:${getIdText(items.at(-1), idField) ?? ''}`).toString('base64url')
    : undefined;

  const role =
    POSITION_ROLES.find((each) => parameters.getValues(each).length > 0) ??
    POSITION_ROLES.find((each) => parameters.findName(each)) ??
    'offset';
  const positionNames = POSITION_ROLES.map((each) => parameters.findName(each));
  const buildLink = (position: number | string | undefined): string => {
    const value =
      role === 'page' && typeof position === 'number' ? firstPage + Math.floor(position / Math.max(size, 1)) : position;
    const pairs = sent.filter(({ name }) => !positionNames.includes(name)).map(({ raw }) => escapeForHeader(raw));
    if (value !== undefined) pairs.push(`${encodeURIComponent(parameters.findName(role) ?? 'offset')}=${value}`);
    return pairs.length > 0 ? `${url}?${pairs.join('&')}` : url;
  };
  const links: ListPage['links'] =
    role === 'cursor'
      ? {
          self: buildLink(page.cursor && encodeURIComponent(page.cursor)),
          first: buildLink(undefined),
          ...(nextCursor && { next: buildLink(nextCursor) }),
        }
      : {
          self: buildLink(offset),
          first: buildLink(0),
          ...(offset > 0 && { prev: buildLink(Math.max(offset - size, 0)) }),
          ...(hasNext && { next: buildLink(end) }),
          last: buildLink(size > 0 ? Math.max(Math.ceil(total / size) - 1, 0) * size : 0),
        };
  return { ...page, nextCursor, links };
}
