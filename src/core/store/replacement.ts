import type { Dataset } from './dataset.js';
import type { ChangeEvent, Operation } from './operation.js';

/** Lets the owner of a store keep the data that a write is about to replace. */
export interface ReplacementHooks {
  /** Hears that someone else has changed the source, as by an edit by hand. */
  noteEdit(): void;
  /** Hears that the storage has saved everything, and is closed. */
  noteClose(): void;
  /** Must call `commit`, and must throw only if that has not succeeded. Until then the storage holds the old data. */
  replace(operation: Operation, events: readonly ChangeEvent[], commit: () => Promise<void>): Promise<void>;
}

/** True for a reset or a restore, even of one resource, and for any other write that sets or removes every resource whole. */
export function isReplacement(operation: Operation, dataset: Dataset): boolean {
  if (operation.kind !== 'transform') return operation.kind === 'replaceAll';
  const replaced = operation.transforms
    .filter(({ op, path }) => (op === 'set' || op === 'remove') && operation.path.length + path.length === 1)
    .map(({ path }) => operation.path[0] ?? path[0]);
  return replaced.length > 0 && dataset.names.every((name) => replaced.includes(name));
}
