import type { Pausable } from '../../core/json/outline.js';
import { nextEventLoopTurn } from '../../core/next-turn.js';

const SLICE_MS = 2;

/** Runs long work in time slices, and yields to the event loop between them so that requests are served. */
export async function runWithPauses<T>(work: Pausable<T>): Promise<T> {
  let sliceEnd = performance.now() + SLICE_MS;
  for (let step = work.next(); ; step = work.next()) {
    if (step.done) return step.value;
    if (performance.now() < sliceEnd) continue;
    await nextEventLoopTurn();
    sliceEnd = performance.now() + SLICE_MS;
  }
}
