import type { Client } from './client.js';
import { getField, isArray, isContainer, type Json, type JsonArray } from './exact-json.js';
import { ApiError } from './api-error.js';

interface Page {
  readonly items: JsonArray;
  readonly total: number;
}

/** A page of a collection, or the whole value of a resource that is not a collection. */
type LoadedResource = Page | { readonly single: Json };

export interface ListQuery {
  readonly search: string;
  /** The filters by field, as a query string such as `price:lt=10&tags:eq=science`. */
  readonly filter: string;
  /** A field, with a leading `-` for descending order. */
  readonly sort: string;
}

export function buildResourcePath({ site }: Client, name: string): string {
  return `${site.routes.api}/${encodeURIComponent(name)}`;
}

/** Builds the path of a list request, using only query parameters that every dialect supports. */
export function buildListPath(
  client: Client,
  name: string,
  { search, filter, sort }: ListQuery,
  start: number,
  end: number,
): string {
  const query = new URLSearchParams({
    ...(search && { q: search }),
    ...(sort && { _sort: sort.replace(/^-/, ''), _order: sort.startsWith('-') ? 'desc' : 'asc' }),
    _start: String(start),
    _end: String(end),
  });
  return `${buildResourcePath(client, name)}?${new URLSearchParams([...new URLSearchParams(filter), ...query]).toString().replaceAll('%3A', ':')}`;
}

export function getIdField({ site }: Client, name: string): string {
  return Object.hasOwn(site.idFields, name) ? site.idFields[name]! : site.idField;
}

/**
 * Returns the item's id as text, or undefined if the id is missing or cannot be a URL path segment. For example,
 * browsers remove the segments `.` and `..`.
 */
export function getUrlId(item: Json | undefined, idField: string): string | undefined {
  const id = getField(item, idField) ?? null;
  const text = id === null || isContainer(id) ? '' : String(id);
  return /^\.{0,2}$/.test(text) || !text.isWellFormed() ? undefined : text;
}

export function extractItems({ site }: Client, list: Json): JsonArray {
  const items = site.wrapsLists ? getField(list, 'results') : list;
  return isArray(items) ? items : [];
}

export async function loadResource(client: Client, path: string, signal: AbortSignal): Promise<LoadedResource> {
  try {
    const { value, headers } = await client.fetchJson(path, { signal });
    const total = headers.get('X-Total-Count');
    return total === null ? { single: value } : { items: extractItems(client, value), total: Number(total) };
  } catch (error) {
    // With the setting Api.EmptyIsNotFound, an empty list is a 404.
    if (error instanceof ApiError && error.status === 404) return { items: [], total: 0 };
    throw error;
  }
}
