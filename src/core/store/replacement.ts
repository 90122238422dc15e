import type { Dataset } from './dataset.js';
import type { ChangeEvent, Operation } from './operation.js';

/**
 * Callbacks of a `Store`, which are used to back up the data that a write is about to replace. `onExternalEdit` and
 * `onStorageClosed` help to detect that a person has edited the data, because a backup of such data is kept longer.
 */
export interface ReplacementHooks {
  /** Called when something other than this store has changed the source, such as a manual edit. */
  onExternalEdit(): void;
  /** Called after the storage has saved everything and closed. */
  onStorageClosed(): void;
  /**
   * Wraps the commit of a write that replaces the data. It must call `commit`, and may throw only if the commit did not
   * succeed. Until `commit` is called, the storage still holds the old data.
   */
  replace(operation: Operation, events: readonly ChangeEvent[], commit: () => Promise<void>): Promise<void>;
}

/**
 * Returns true for a reset or a restore, even of one resource. Also returns true for any other write that sets or
 * removes every resource whole.
 */
export function isReplacement(operation: Operation, dataset: Dataset): boolean {
  if (operation.kind !== 'transform') return operation.kind === 'replaceAll';
  const replacedNames = operation.transforms
    .filter(({ op, path }) => (op === 'set' || op === 'remove') && operation.path.length + path.length === 1)
    .map(({ path }) => operation.path[0] ?? path[0]);
  return replacedNames.length > 0 && dataset.names.every((name) => replacedNames.includes(name));
}
