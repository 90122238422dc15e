import { setTimeout as sleep } from 'node:timers/promises';
import { getSystemErrorCode } from './errors.js';

/**
 * On Windows, replacing a file that is open fails with EPERM. Opening or removing a file fails with EBUSY if another
 * program has opened it for exclusive use. EPERM is retried on every system, so the tests can imitate Windows anywhere.
 */
const IN_USE_CODES = new Set(process.platform === 'win32' ? ['EPERM', 'EACCES', 'EBUSY'] : ['EPERM']);
/** A virus scanner or an indexer usually releases a file within the sum of these delays. */
const RETRY_DELAYS_MS = [5, 10, 20, 40, 80, 160, 320, 640];

/** Whether the error may mean that a program has the file open. A missing permission can have the same code. */
export function mayBeInUse(error: unknown): boolean {
  return IN_USE_CODES.has(getSystemErrorCode(error) ?? '');
}

/** Returns the milliseconds to wait before the next attempt. Rethrows if a retry cannot help, or if none is left. */
function getRetryDelayOrRethrow(error: unknown, attempt: number): number {
  const delayMs = RETRY_DELAYS_MS[attempt];
  if (delayMs === undefined || !mayBeInUse(error)) throw error;
  return delayMs;
}

export function sleepSync(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** Runs a file operation, and repeats it for about a second while another program has the file open. */
export async function retryWhileInUse<T>(operation: () => T | Promise<T>): Promise<T> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await operation();
    } catch (error) {
      await sleep(getRetryDelayOrRethrow(error, attempt));
    }
  }
}

/** The synchronous form of `retryWhileInUse`, for code that cannot await, such as a process exit handler. */
export function retryWhileInUseSync<T>(operation: () => T): T {
  for (let attempt = 0; ; attempt++) {
    try {
      return operation();
    } catch (error) {
      sleepSync(getRetryDelayOrRethrow(error, attempt));
    }
  }
}
