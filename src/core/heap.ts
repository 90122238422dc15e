import { getHeapStatistics } from 'node:v8';
import { type ErrorCode, Problem } from './errors.js';

const MIB = 1024 * 1024;
/** V8 includes the young generation in its heap limit, but long-lived data cannot stay there. */
const YOUNG_GENERATION_BYTES = 48 * MIB;
/** The share of the heap that checked allocations may fill. The rest is reserved for saves and responses. */
const USABLE_HEAP_RATIO = 0.85;
/** Small allocations are summed, and the heap is checked only when they reach this size. */
const CHECK_INTERVAL_BYTES = MIB;

let bytesSinceCheck = 0;

function getFreeBytes(): number {
  const { heap_size_limit: limit, used_heap_size: used } = getHeapStatistics();
  return (limit - YOUNG_GENERATION_BYTES) * USABLE_HEAP_RATIO - used;
}

/** `gc` exists only under `--expose-gc`, which the CLI sets. Without `gc`, garbage counts as used memory. */
function getFreeBytesAfterGc(): number {
  globalThis.gc?.();
  return getFreeBytes();
}

/** The heap size limit of this process. */
export const MAX_HEAP_BYTES = getHeapStatistics().heap_size_limit;

/**
 * Throws if the heap has less than about `bytes` free. Call it before large work: a full heap crashes the process.
 * `subject` names that work in the error message. Small amounts pass unchecked until they add up to
 * `CHECK_INTERVAL_BYTES`.
 */
export function requireHeap(bytes: number, subject: string, code: ErrorCode = 'out_of_memory'): void {
  if (bytes === 0 || (bytesSinceCheck += bytes) < CHECK_INTERVAL_BYTES) return;
  const fits = bytes <= getFreeBytes() || (bytes < MAX_HEAP_BYTES && bytes <= getFreeBytesAfterGc());
  // After a failure on a nearly full heap, the counter stays at its threshold, so that the next call checks again.
  bytesSinceCheck = fits || getFreeBytes() > CHECK_INTERVAL_BYTES ? 0 : CHECK_INTERVAL_BYTES;
  if (fits) return;
  throw new Problem(code, `${subject} needs more memory than the server has left.`, {
    hint: `Node.js has ${Math.round((MAX_HEAP_BYTES - YOUNG_GENERATION_BYTES) / MIB)} MiB. NODE_OPTIONS=--max-old-space-size=MIB gives it more.`,
  });
}
