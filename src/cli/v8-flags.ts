// Node.js ships its own modules with compiled code, which V8 rejects once a flag has changed. So the large ones that every
// server needs are loaded first.
import 'node:cluster';
import 'node:crypto';
import 'node:dns';
import 'node:https';
import 'node:perf_hooks';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** Only the command sets V8 flags, because it owns its process. The library leaves its host's process alone. */
export function configureGarbageCollector(): void {
  // V8 aborts after a few collections in a row that leave the heap over 80% full. The server may fill more than that,
  // and then rejects large requests itself.
  setFlagsFromString('--no-detect-ineffective-gcs-near-heap-limit');
  // V8 would let garbage grow to three times the data before it collects.
  setFlagsFromString('--heap-growing-percent=50');
  // `requireHeap` collects garbage before it rejects a request. The flag only adds `gc` to contexts created after it.
  setFlagsFromString('--expose-gc');
  globalThis.gc ??= runInNewContext('gc') as NodeJS.GCFunction;
}
