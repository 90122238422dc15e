import { buildObject, getField, isObject, type Json } from '../../../core/json/value.js';
import { normalizeName, type Schemas } from '../document/schemas.js';
import type { LinkName, ListPage } from '../state/list-page.js';

const MAX_ENVELOPE_DEPTH = 3;
const TOTAL_KEY = /^total(?:count|items|elements|results|records|entries|size|hits|rows|docs)?$|^numfound$/;
const LINK_KEY = /^(self|first|prev|next|last)(?:ious)?(?:page)?(?:url|uri|link|href)?$/;
const CURSOR_KEY = /^(?:next|end|continuation)(?:page)?(?:cursor|token|marker)$|^(?:cursor|after)$/;

interface PageContext {
  readonly page: ListPage;
  readonly schemas: Schemas;
  /** Whether the operation pages by a cursor, so that a field named `next` may hold one instead of a URL. */
  readonly acceptsCursor: boolean;
  /** Whether the request has a sort parameter. */
  readonly isSorted: boolean;
}

function countPages({ total, size }: ListPage): number {
  return size > 0 ? Math.ceil(total / size) : 0;
}

function getPageNumber({ offset, size, firstPage }: ListPage): number {
  return firstPage + (size > 0 ? Math.floor(offset / size) : 0);
}

/**
 * Returns the number for a paging field or header, such as `totalpages`. `name` is normalized. The result is null if
 * the name refers to a page that does not exist, and undefined if the name is unknown. With `hasSiblingTotalField`, the
 * envelope has a field such as `total`, so `count` means the items on this page.
 */
export function findPagingNumber(
  name: string,
  page: ListPage,
  hasSiblingTotalField = false,
): number | null | undefined {
  const { offset, size, total, items, firstPage, nextCursor } = page;
  const number = getPageNumber(page);
  if (/^(?:(?:total|num|numberof)?pages|(?:total)?pages?count)$/.test(name)) return countPages(page);
  if (
    /^(?:numberofelements|returned|currentcount)$/.test(name) ||
    (hasSiblingTotalField && name.endsWith('count') && !TOTAL_KEY.test(name))
  )
    return items.length;
  if (TOTAL_KEY.test(name) || /(?:count|total)$/.test(name)) return total;
  if (/^(?:(?:current)?page(?:number|num|no|index)?|number)$/.test(name)) return number;
  if (/^(?:(?:page)?(?:size|limit)|(?:items)?perpage|take|maxresults)$/.test(name)) return size;
  if (/^(?:offset|skip|start(?:index|at)?)$/.test(name)) return offset;
  if (/^next(?:page)?$/.test(name)) return nextCursor ? number + 1 : null;
  if (/^prev(?:ious)?(?:page)?$/.test(name)) return offset > 0 ? number - 1 : null;
  if (/^last(?:page)?$/.test(name)) return firstPage + Math.max(countPages(page) - 1, 0);
  if (/^first(?:page)?$/.test(name)) return firstPage;
  if (name === 'nextoffset') return nextCursor ? offset + items.length : null;
  return name === 'from' ? offset + 1 : name === 'to' ? offset + items.length : undefined;
}

/** Returns the value for a boolean paging field, such as `hasnext`, or undefined if the name is unknown. */
function findPagingFlag(name: string, { offset, items, nextCursor }: ListPage, isSorted: boolean): boolean | undefined {
  if (/^(?:un)?sorted$/.test(name)) return isSorted === (name === 'sorted');
  if (/^(?:un)?paged$/.test(name)) return name === 'paged';
  if (/^(?:has)?(?:more|next)(?:page|pages|items|results)?$|truncated$/.test(name)) return nextCursor !== undefined;
  if (/^hasprev(?:ious)?(?:page)?$/.test(name)) return offset > 0;
  if (/^(?:is)?first(?:page)?$/.test(name)) return offset === 0;
  if (/^(?:is)?last(?:page)?$/.test(name)) return nextCursor === undefined;
  return /^(?:is)?empty$/.test(name) ? items.length === 0 : undefined;
}

/**
 * Returns the value for a field of the envelope. It is undefined if the field is not about paging, and null if the
 * field refers to a page that does not exist.
 */
function findPagingValue(
  name: string,
  schema: Json,
  example: Json | undefined,
  hasSiblingTotalField: boolean,
  { page, schemas, acceptsCursor, isSorted }: PageContext,
): Json | undefined {
  const type = schemas.getType(schema) ?? (typeof example === 'number' ? 'number' : 'string');
  if (type === 'integer' || type === 'number') return findPagingNumber(name, page, hasSiblingTotalField);
  if (type === 'boolean') return findPagingFlag(name, page, isSorted);
  const linkName = (/^(?:url|uri|href)$/.test(name) ? 'self' : LINK_KEY.exec(name)?.[1]) as LinkName | undefined;
  const link = linkName && (page.links[linkName] ?? null);
  if (type === 'object')
    return link && schemas.getFields(schema).has('href')
      ? { ...(isObject(example) && example), href: link }
      : link === null
        ? null
        : undefined;
  if (type !== 'string') return undefined;
  const looksLikeUrl =
    /^ur[il]/.test(String(schemas.get(schema, 'format') as string)) ||
    /^(?:https?:)?\//.test(String(example as string));
  return CURSOR_KEY.test(name) || (acceptsCursor && /^next(?:page)?$/.test(name) && !looksLikeUrl)
    ? (page.nextCursor ?? null)
    : link;
}

/**
 * Sets the totals, page numbers, flags, links and cursors in a list's envelope. These fields are recognised by name.
 * `itemsPath` has the keys that lead from the envelope to its array of items, such as `['data', 'items']`.
 */
export function withPageFields(
  envelope: Json,
  schema: Json | undefined,
  itemsPath: readonly string[],
  pageContext: PageContext,
  depth = 0,
): Json {
  if (!isObject(envelope) || depth > MAX_ENVELOPE_DEPTH) return envelope;
  const { schemas } = pageContext;
  const fields = schemas.getFields(schema);
  const keys = [...new Set([...Object.keys(envelope), ...fields.keys()])];
  const hasTotal = keys.some((key) => TOTAL_KEY.test(normalizeName(key)));
  return buildObject(
    keys.flatMap((key): [string, Json][] => {
      const example = getField(envelope, key);
      const field = fields.get(key) ?? {};
      const leadsToItems = key === itemsPath[0];
      if (leadsToItems && itemsPath.length === 1) return [[key, example ?? null]];
      const value = leadsToItems
        ? undefined
        : findPagingValue(normalizeName(key), field, example, hasTotal, pageContext);
      if (value === undefined)
        return example === undefined
          ? []
          : [[key, withPageFields(example, field, leadsToItems ? itemsPath.slice(1) : [], pageContext, depth + 1)]];
      if (value !== null || schemas.getSummary(field).isNullable) return [[key, value]];
      if (!schemas.isRequired(schema, key)) return [];
      // The field refers to a page that does not exist, but is required and not nullable. So it gets a placeholder.
      const type = schemas.getType(field);
      return [
        [key, type === 'string' && !schemas.get(field, 'format') ? '' : type === 'integer' ? 0 : (example ?? null)],
      ];
    }),
  );
}
