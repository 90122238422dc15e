import { createHash } from 'node:crypto';
import type { Pausable } from '../../core/json/outline.js';
import type { Chunks } from './chunks.js';
import { runWithPauses } from './run-with-pauses.js';

const HASH_STEP_BYTES = 1 << 20;

function* hashInSteps(chunks: Chunks): Pausable<string> {
  const hash = createHash('sha256');
  for (const bytes of chunks) {
    for (let at = 0; at < bytes.length; at += HASH_STEP_BYTES) {
      hash.update(bytes.subarray(at, at + HASH_STEP_BYTES));
      yield;
    }
  }
  return hash.digest('hex');
}

/** Returns the SHA-256 hash in hex. It yields to the event loop regularly, so that requests are still served. */
export function computeSha256(chunks: Chunks): Promise<string> {
  return runWithPauses(hashInSteps(chunks));
}
