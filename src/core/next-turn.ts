import { setImmediate } from 'node:timers/promises';

/**
 * Waits for the next turn of the event loop, so that pending I/O is handled first.
 * The function is captured at import time, before a user's test can replace it with a fake timer.
 */
export const nextEventLoopTurn: () => Promise<void> = setImmediate;
