import { type Pausable, STEPS_BETWEEN_PAUSES } from '../../core/json/outline.js';
import { stringify } from '../../core/json/stringify.js';
import { buildObject, isArray, isContainer, isObject, type Json, type JsonArray } from '../../core/json/value.js';
import type { Data } from '../../core/store/change.js';
import type { Chunks } from '../file/chunks.js';

/** Printed text is moved into a buffer once it is longer than this. */
const MAX_PENDING_CHARACTERS = 64 * 1024;
const ITEMS_PER_BLOCK = 200;
/** `blockCache` is cleared once nothing has been serialized for this long. */
const CACHE_IDLE_MS = 60_000;

/** Consecutive items of a collection, and their JSON text. */
interface Block {
  readonly items: JsonArray;
  readonly chunks: Chunks;
}

/**
 * Caches the blocks of large collections, keyed by each block's first item. A user's test suite resets the data often,
 * and each reset backs up nearly the same data. Items are immutable, so a block with the same item objects need not be
 * printed again.
 */
let blockCache = new WeakMap<object, Block>();
let idleTimer: NodeJS.Timeout | undefined;

/** Prints each member on its own line. The chunks are small, so that a server that is low on memory can still save. */
function* printLines<T>(members: readonly T[], print: (member: T) => string): Pausable<Buffer[]> {
  const chunks: Buffer[] = [];
  let pending = '';
  for (const [index, member] of members.entries()) {
    pending += `${index === 0 ? '' : ','}\n    ${print(member)}`;
    if (pending.length > MAX_PENDING_CHARACTERS) {
      chunks.push(Buffer.from(pending));
      pending = '';
    }
    if (index % STEPS_BETWEEN_PAUSES === 0) yield;
  }
  return [...chunks, Buffer.from(pending)];
}

function findBlockStartingWith(item: Json | undefined): Block | undefined {
  return isContainer(item) ? blockCache.get(item) : undefined;
}

/**
 * Returns the block that starts at `start`. A new block ends where a cached one begins, so that a deleted item does not
 * shift all the later blocks.
 */
function* printBlock(collection: JsonArray, start: number): Pausable<Block> {
  const first = collection[start];
  const cached = findBlockStartingWith(first);
  if (cached?.items.every((item, index) => item === collection[start + index])) return cached;
  const candidates = collection.slice(start, start + ITEMS_PER_BLOCK);
  const end = candidates.findIndex((item, index) => index > 0 && findBlockStartingWith(item));
  const items = end < 0 ? candidates : candidates.slice(0, end);
  const block = { items, chunks: yield* printLines(items, stringify) };
  if (collection.length >= ITEMS_PER_BLOCK && isContainer(first)) {
    blockCache.set(first, block);
    idleTimer ??= setTimeout(() => (blockCache = new WeakMap()), CACHE_IDLE_MS).unref();
  }
  return block;
}

/**
 * Prints the data as JSON, with one line for each resource and for each of its items or fields. Deeper values are not
 * indented, which is much faster.
 */
export function* serializeData(data: Data): Pausable<Chunks> {
  const segments: (string | Chunks)[] = [];
  for (const [name, value] of Object.entries(buildObject([...data]))) {
    segments.push(`${segments.length === 0 ? '{' : ','}\n  ${stringify(name)}: `);
    if (isArray(value) && value.length > 0) {
      for (let start = 0; start < value.length;) {
        const { items, chunks } = yield* printBlock(value, start);
        segments.push(start === 0 ? '[' : ',', chunks);
        start += items.length;
      }
      segments.push('\n  ]');
    } else if (isObject(value) && Object.keys(value).length > 0)
      segments.push(
        '{',
        yield* printLines(Object.entries(value), ([key, field]) => `${stringify(key)}: ${stringify(field)}`),
        '\n  }',
      );
    else segments.push(stringify(value));
  }
  idleTimer?.refresh();
  segments.push(segments.length === 0 ? '{}\n' : '\n}\n');
  return segments.flatMap((segment) => (typeof segment === 'string' ? Buffer.from(segment) : segment));
}
