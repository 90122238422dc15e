import { setImmediate } from 'node:timers/promises';

/** Waits until what has arrived so far is read. It is taken now, before a user's test can swap it for a fake timer. */
export const nextTurn: () => Promise<void> = setImmediate;
