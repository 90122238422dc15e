// This file is bundled into the package. It finds Node's own classes, whatever a test environment has put in their place.
import { transferableAbortController } from 'node:util';
import { runInThisContext } from 'node:vm';

/** Jest runs a package in a context with a global object of its own. This is the one that Node.js started with. */
export const mainGlobal = runInThisContext('globalThis');

// No module exports these two classes, and some environments replace them on the main global object too.
export const AbortController = transferableAbortController().constructor;
export const AbortSignal = new AbortController().signal.constructor;
