import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { type ErrorCode, Problem } from './errors.js';

const MIB = 1024 * 1024;
/** V8 counts it in its limit, and nothing lasts there. */
const YOUNG_GENERATION_BYTES = 48 * MIB;
/** The rest is for saving, and for answering. */
const USABLE_SHARE = 0.85;
/** Small needs add up to this before the heap is looked at. */
const UNCHECKED_BYTES = MIB;

let unchecked = 0;
let collectGarbage: (() => void) | undefined;

function freeBytes(): number {
  const { heap_size_limit: limit, used_heap_size: used } = getHeapStatistics();
  return (limit - YOUNG_GENERATION_BYTES) * USABLE_SHARE - used;
}

function freeBytesWithoutGarbage(): number {
  if (!collectGarbage) setFlagsFromString('--expose-gc');
  (collectGarbage ??= runInNewContext('gc') as () => void)();
  return freeBytes();
}

/** No heap can take more. */
export const MAX_HEAP_BYTES = getHeapStatistics().heap_size_limit;

/** Refuses work that needs about `bytes` of memory if they are not there, since a full heap ends the process. */
export function requireHeap(bytes: number, subject: string, code: ErrorCode = 'out_of_memory'): void {
  if (bytes === 0 || (unchecked += bytes) < UNCHECKED_BYTES) return;
  const fits = bytes <= freeBytes() || (bytes < MAX_HEAP_BYTES && bytes <= freeBytesWithoutGarbage());
  unchecked = fits || freeBytes() > UNCHECKED_BYTES ? 0 : UNCHECKED_BYTES;
  if (fits) return;
  throw new Problem(code, `${subject} needs more memory than the server has left.`, {
    hint: `Node.js has ${Math.round((MAX_HEAP_BYTES - YOUNG_GENERATION_BYTES) / MIB)} MiB. NODE_OPTIONS=--max-old-space-size=MIB gives it more.`,
  });
}
