import { computeFingerprint } from '../../core/json/fingerprint.js';
import { isArray, isContainer, type Json, type JsonArray } from '../../core/json/value.js';

/** A shorter list is printed about as quickly as it is looked up. */
const MIN_ITEMS = 16;
const MAX_LISTS = 256;
const MAX_BYTES = 64 * 1024 * 1024;
/** The entries keep their items alive, so they are dropped when no list has been sent for this long. */
const IDLE_MS = 10_000;

/** A list's JSON as it is sent. The bytes lie outside the heap. */
export interface PrintedList {
  readonly items: JsonArray;
  readonly bytes: Buffer;
  readonly fingerprint: string;
}

/**
 * An LRU cache of lists, by their first item. Values never change, so a list with the very same items has the same text,
 * whoever asks for it. A write therefore has nothing to invalidate.
 */
const lists = new Map<object, PrintedList>();
/** The first items of lists that have been sent. Most lists, such as search results, do not come again and are not cached. */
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

/** Returns undefined unless the value is a list whose first item has led a list recently. */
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
