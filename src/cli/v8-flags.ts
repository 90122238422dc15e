// Node.js ships its built-in modules with precompiled code, which V8 rejects once a V8 flag has changed. These imports
// load the large modules that every server needs before `configureGarbageCollector` changes any flag.
import 'node:cluster';
import 'node:crypto';
import 'node:dns';
import 'node:https';
import 'node:perf_hooks';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** Only the command sets V8 flags, because it owns its process. The library leaves its host's process alone. */
export function configureGarbageCollector(): void {
  // By default, V8 aborts after a few collections in a row that leave the heap over 80% full. The server may use more
  // of the heap than that, and protects itself by rejecting large requests.
  setFlagsFromString('--no-detect-ineffective-gcs-near-heap-limit');
  // Collect once the heap has grown by half. By default, V8 lets garbage grow to three times the size of the live data.
  setFlagsFromString('--heap-growing-percent=50');
  // The heap check `requireHeap` calls `gc` before it rejects a request. This flag adds `gc` only to new contexts, so
  // the next line gets the function from one.
  setFlagsFromString('--expose-gc');
  globalThis.gc ??= runInNewContext('gc') as NodeJS.GCFunction;
}
