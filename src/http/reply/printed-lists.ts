import { computeFingerprint } from '../../core/json/fingerprint.js';
import { isArray, isContainer, type Json, type JsonArray } from '../../core/json/value.js';

/** A shorter list is not cached, since serializing it is about as quick as looking it up. */
const MIN_ITEMS = 16;
const MAX_LISTS = 256;
const MAX_BYTES = 64 * 1024 * 1024;
/** The cache is cleared after this long without use, since it keeps its items from being garbage-collected. */
const IDLE_MS = 10_000;

/** A list and its JSON, ready to send. The bytes do not count toward V8's heap limit. */
export interface PrintedList {
  readonly items: JsonArray;
  readonly bytes: Buffer;
  readonly fingerprint: string;
}

/**
 * An LRU cache of serialized lists, keyed by their first item. Stored values are immutable, so lists whose items are
 * identical (`===`) have the same JSON for every caller. A write therefore has nothing to invalidate.
 */
const lists = new Map<object, PrintedList>();
/**
 * The first items of recently sent lists. A list is only cached the second time that it is sent, since most lists, such
 * as search results, are sent once.
 */
let seen = new WeakSet<object>();
let seenCount = 0;
let totalBytes = 0;
let idleTimer: NodeJS.Timeout | undefined;

function remove(key: object): void {
  totalBytes -= lists.get(key)?.bytes.length ?? 0;
  lists.delete(key);
}

function keep(key: object, list: PrintedList): void {
  remove(key);
  lists.set(key, list);
  totalBytes += list.bytes.length;
  while (lists.size > MAX_LISTS || totalBytes > MAX_BYTES) remove(lists.keys().next().value!);
  idleTimer ??= setTimeout(() => [...lists.keys()].forEach(remove), IDLE_MS).unref();
  idleTimer.refresh();
}

/**
 * Returns a list's JSON from the cache, and adds it if it is missing or outdated. Returns undefined if the value is not
 * worth caching: it is not a long list of objects or arrays, or no recent list had the same first item.
 */
export function findPrintedList(value: Json, print: () => string): PrintedList | undefined {
  const key = isArray(value) && value.length >= MIN_ITEMS ? value[0] : undefined;
  if (!isArray(value) || !isContainer(key)) return undefined;
  let list = lists.get(key);
  if (!list && !seen.has(key)) {
    if (++seenCount % MAX_LISTS === 0) seen = new WeakSet();
    seen.add(key);
    return undefined;
  }
  if (list?.items.length !== value.length || list.items.some((item, index) => item !== value[index])) {
    const bytes = Buffer.from(print());
    list = { items: value, bytes, fingerprint: computeFingerprint(bytes) };
  }
  keep(key, list);
  return list;
}
