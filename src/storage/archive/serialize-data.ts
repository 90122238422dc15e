import { type Pausable, STEPS_BETWEEN_PAUSES } from '../../core/json/outline.js';
import { stringify } from '../../core/json/stringify.js';
import { buildObject, isArray, isContainer, isObject, type JsonArray } from '../../core/json/value.js';
import type { Data } from '../../core/store/change.js';

const MAX_PENDING_CHARACTERS = 64 * 1024;
const ITEMS_PER_BLOCK = 1000;
const CACHE_IDLE_MS = 60_000;

interface Block {
  readonly items: JsonArray;
  readonly chunks: readonly Buffer[];
}

/**
 * The text of the blocks of large collections, by their first item. A test suite backs up nearly the same data at each
 * reset, and values never change, so a block with the very same items is not printed again.
 */
let blocks = new WeakMap<object, Block>();
let idleTimer: NodeJS.Timeout | undefined;

/** Prints one member a line. It makes small chunks, so that a server that is short of memory can still save a copy. */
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

function* printBlock(items: JsonArray): Pausable<readonly Buffer[]> {
  const [first] = items;
  if (items.length < ITEMS_PER_BLOCK || !isContainer(first)) return yield* printLines(items, stringify);
  const cached = blocks.get(first);
  const chunks = cached?.items.every((item, index) => item === items[index])
    ? cached.chunks
    : yield* printLines(items, stringify);
  blocks.set(first, { items, chunks });
  idleTimer ??= setTimeout(() => (blocks = new WeakMap()), CACHE_IDLE_MS).unref();
  idleTimer.refresh();
  return chunks;
}

/** Each resource and each of its members gets a line. Deeper values are not indented, which is much faster. */
export function* serializeData(data: Data): Pausable<Buffer> {
  const parts: (string | readonly Buffer[])[] = [];
  for (const [name, value] of Object.entries(buildObject([...data]))) {
    parts.push(`${parts.length === 0 ? '{' : ','}\n  ${stringify(name)}: `);
    if (isArray(value) && value.length > 0) {
      for (let start = 0; start < value.length; start += ITEMS_PER_BLOCK)
        parts.push(start === 0 ? '[' : ',', yield* printBlock(value.slice(start, start + ITEMS_PER_BLOCK)));
      parts.push('\n  ]');
    } else if (isObject(value) && Object.keys(value).length > 0)
      parts.push(
        '{',
        yield* printLines(Object.entries(value), ([key, field]) => `${stringify(key)}: ${stringify(field)}`),
        '\n  }',
      );
    else parts.push(stringify(value));
  }
  parts.push(parts.length === 0 ? '{}\n' : '\n}\n');
  return Buffer.concat(parts.flatMap((part) => (typeof part === 'string' ? Buffer.from(part) : part)));
}
