import { hash } from 'node:crypto';
import { Problem, quote } from '../../core/errors.js';
import { tryParseJson } from '../../core/json/parse.js';
import { stringify } from '../../core/json/stringify.js';
import { isArray, isObject, type Json } from '../../core/json/value.js';
import type { CursorPosition, Query } from '../../core/query/query.js';

export const CURSOR_PARAMETER = '_cursor';
export const NEXT_CURSOR_HEADER = 'X-Next-Cursor';

/** A cursor is sent in both `X-Next-Cursor` and `Link`, and Node.js clients reject more than 16 KiB of headers. */
const MAX_CURSOR_LENGTH = 4000;
/** A cursor's JSON is an array, which may hold an empty array or object. See `encodeCursor`. */
const MAX_CURSOR_DEPTH = 2;
const ORDER_HASH_LENGTH = 6;
export const FIRST_PAGE: CursorPosition = { sortValues: undefined, tieCount: 0 };

/** Hashes a query's sort order. A cursor contains this hash, because it is only valid for the same sort order. */
function hashSortOrder({ sort, grouping }: Pick<Query, 'sort' | 'grouping'>): string {
  return hash('sha256', JSON.stringify([sort, grouping?.keys])).slice(0, ORDER_HASH_LENGTH);
}

/**
 * Encodes a position as base64url JSON: `[orderHash, tieCount, ...sortValues]`. A missing sort value is written as
 * `[]`, because a real sort value is never an array. Any object is written as `{}`, because all objects sort equally.
 */
export function encodeCursor(
  { sortValues = [], tieCount }: CursorPosition,
  query: Pick<Query, 'sort' | 'grouping'>,
): string {
  const values = sortValues
    .map((value) => (isObject(value) ? {} : value))
    .map((value) => (value === undefined ? [] : value));
  const cursor = Buffer.from(stringify([hashSortOrder(query), tieCount, ...values])).toString('base64url');
  if (cursor.length <= MAX_CURSOR_LENGTH) return cursor;
  throw new Problem('invalid_query', `The next cursor would be longer than ${MAX_CURSOR_LENGTH} characters.`, {
    hint: 'A cursor holds the values that are sorted by. Sort by shorter fields, or page with _page.',
  });
}

/** Returns null if the cursor is too long, or is not base64url JSON. */
function parseCursorJson(cursor: string): Json {
  if (cursor.length > MAX_CURSOR_LENGTH || !/^[\w-]+$/.test(cursor)) return null;
  return tryParseJson(Buffer.from(cursor, 'base64url').toString(), MAX_CURSOR_DEPTH) ?? null;
}

export function decodeCursor(cursor: string, query: Pick<Query, 'sort' | 'grouping'>): CursorPosition {
  if (cursor === '') return FIRST_PAGE;
  const json = parseCursorJson(cursor);
  const [orderHash, tieCount, ...values] = isArray(json) ? json : [];
  const hint = 'Send the X-Next-Cursor of the last page with the same sort, or an empty cursor for the first page.';
  const isWellFormed =
    typeof tieCount === 'number' && Number.isSafeInteger(tieCount) && tieCount > 0 && values.length > 0;
  if (!isWellFormed) throw new Problem('invalid_query', `${quote(cursor)} is not a cursor.`, { hint });
  // A cursor has a value for each sort key, followed by the group keys or, without grouping, by the id.
  if (orderHash !== hashSortOrder(query) || values.length !== query.sort.length + (query.grouping?.keys.length ?? 1))
    throw new Problem('invalid_query', 'The cursor belongs to another sort order.', { hint });
  return { sortValues: values.map((value) => (isArray(value) ? undefined : value)), tieCount };
}
