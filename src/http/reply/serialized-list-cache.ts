import { computeFingerprint } from '../../core/json/fingerprint.js';
import { isArray, isContainer, type Json, type JsonArray } from '../../core/json/value.js';

/** A shorter list is not cached, since serializing it is about as quick as looking it up. */
const MIN_ITEMS = 16;
const MAX_LISTS = 256;
const MAX_BYTES = 64 * 1024 * 1024;
/** The cache is cleared after this long without use, since it keeps its items from being garbage-collected. */
const IDLE_MS = 10_000;

/** A list and its JSON, ready to send. The bytes do not count toward V8's heap limit. */
export interface SerializedList {
  readonly items: JsonArray;
  readonly bytes: Buffer;
  readonly fingerprint: string;
}

/**
 * An LRU cache of serialized lists, keyed by their first item. Stored values are immutable, so lists whose items are
 * identical (`===`) have the same JSON for every caller. A write therefore has nothing to invalidate.
 */
const cache = new Map<object, SerializedList>();
/**
 * The first items of recently sent lists. A list is only cached the second time that it is sent, since most lists, such
 * as search results, are sent once.
 */
let seenFirstItems = new WeakSet<object>();
let seenCount = 0;
let totalBytes = 0;
let idleTimer: NodeJS.Timeout | undefined;

function removeFromCache(key: object): void {
  totalBytes -= cache.get(key)?.bytes.length ?? 0;
  cache.delete(key);
}

function addToCache(key: object, list: SerializedList): void {
  removeFromCache(key);
  cache.set(key, list);
  totalBytes += list.bytes.length;
  while (cache.size > MAX_LISTS || totalBytes > MAX_BYTES) removeFromCache(cache.keys().next().value!);
  idleTimer ??= setTimeout(() => [...cache.keys()].forEach(removeFromCache), IDLE_MS).unref();
  idleTimer.refresh();
}

/**
 * Returns a list's JSON from the cache, and adds it if it is missing or outdated. Returns undefined if the value is not
 * worth caching: it is not a long list of objects or arrays, or no recent list had the same first item.
 */
export function getOrCacheSerializedList(value: Json, serialize: () => string): SerializedList | undefined {
  const key = isArray(value) && value.length >= MIN_ITEMS ? value[0] : undefined;
  if (!isArray(value) || !isContainer(key)) return undefined;
  let list = cache.get(key);
  if (!list && !seenFirstItems.has(key)) {
    if (++seenCount % MAX_LISTS === 0) seenFirstItems = new WeakSet();
    seenFirstItems.add(key);
    return undefined;
  }
  if (list?.items.length !== value.length || list.items.some((item, index) => item !== value[index])) {
    const bytes = Buffer.from(serialize());
    list = { items: value, bytes, fingerprint: computeFingerprint(bytes) };
  }
  addToCache(key, list);
  return list;
}
