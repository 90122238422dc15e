import { isEqual, type Json } from '../../core/json/value.js';
import type { Data } from '../../core/store/change.js';
import type { Conventions } from '../../core/store/conventions.js';
import type { RewriteOperation } from '../../core/store/operation.js';
import { mergeRewrite } from '../../core/store/plan/merge-rewrite.js';
import { PlainObjects, type PlainObjectsOptions, type LowdbData } from './plain-objects.js';

export type { LowdbData };

/** A read-only view of the stored data. It is not one of the snapshots that a user saves and restores. */
export interface DataSnapshot {
  /** Changes whenever the data does. */
  readonly revision: unknown;
  /** The names of the resources. */
  readonly names: readonly string[];
  readonly conventions: Conventions;
  getValue(name: string): Json | undefined;
}

interface LowdbStateOptions extends PlainObjectsOptions {
  /** Returns the data as it is stored now. */
  readonly snapshot: () => DataSnapshot;
  readonly save: (operation: RewriteOperation) => Promise<unknown>;
  /** Saves synchronously, as lowdb does. If it returns false, `save` is used instead. */
  readonly trySaveSync?: ((operation: RewriteOperation) => boolean) | undefined;
  /**
   * Whether other replicas write to the same storage. User code may then have read stale data, so a conflict fails the
   * save.
   */
  readonly isShared?: boolean;
  /** Is called whenever user code may be about to read or change the state. */
  readonly onAccess?: () => void;
}

/**
 * The data behind the lowdb-style `db`, as plain objects that the user's code may change in place. A resource is
 * marked as accessed when user code reads it. A save compares the accessed resources with their last synced values, and
 * writes the differences. Changes by other writers, such as REST requests, are copied into the same objects.
 */
export class LowdbState {
  readonly #objects: PlainObjects;
  /** The value of each resource when it was last synced from the store or sent to it. */
  readonly #baseValues = new Map<string, Json>();
  /** The `DataSnapshot.revision` at which each resource was last synced. */
  readonly #syncedRevisions = new Map<string, unknown>();
  /** The resources that the next save searches for changes. */
  readonly #accessedNames = new Set<string>();
  #isAllAccessed = false;
  /** The write that is being saved. */
  #inFlightOperation: RewriteOperation | undefined;
  /** Resolves when the latest save has ended, even if it has failed. */
  #latestSaveSettled: Promise<void> = Promise.resolve();
  /** The save that is queued and has not started yet. */
  #nextSave: Promise<void> | undefined;
  /** The save that has left the queue and is running. A save that started at once is not recorded here. */
  #runningSave: Promise<void> | undefined;

  /** The resources that user code has references to. It can change those at any time, without calling `db`. */
  #exposedNames: Set<string> | 'all' = new Set();

  /** `state` must either be empty or have the same content as `data`. */
  constructor(
    private readonly options: LowdbStateOptions,
    state: LowdbData = {},
    data: Data = new Map(),
  ) {
    this.#objects = new PlainObjects(state, options);
    for (const [name, value] of data) this.#baseValues.set(name, value);
  }

  /**
   * Syncs one resource, or all, and returns the state for user code to change. The resource then counts as accessed,
   * which means that the next save searches it for changes.
   */
  access(name?: string): LowdbData {
    this.options.onAccess?.();
    this.sync(name);
    if (name === undefined) this.#isAllAccessed = true;
    else this.#accessedNames.add(name);
    return this.#objects.state;
  }

  /**
   * Like `access`, but also remembers that user code may keep a reference to the resource, and change it after the
   * next save. `markExposedAsAccessed` marks such resources as accessed again.
   */
  expose(name?: string): LowdbData {
    if (name === undefined) this.#exposedNames = 'all';
    else if (this.#exposedNames !== 'all') this.#exposedNames.add(name);
    return this.access(name);
  }

  isExposed(name: string): boolean {
    return this.#exposedNames === 'all' || this.#exposedNames.has(name);
  }

  /** Makes the next save look for changes in every resource that user code may still have a reference to. */
  markExposedAsAccessed(): void {
    if (this.#exposedNames === 'all') this.access();
    else for (const name of this.#exposedNames) this.access(name);
  }

  replace(state: LowdbData): void {
    this.expose();
    this.#objects.state = state;
  }

  /** Copies the changes of other writers into the state, for one resource or for all. */
  sync(name?: string): void {
    const snapshot = this.options.snapshot();
    for (const resource of name === undefined ? new Set([...snapshot.names, ...this.#baseValues.keys()]) : [name]) {
      if (this.#syncedRevisions.get(resource) === snapshot.revision) continue;
      const stored = this.#withInFlightChanges(resource, snapshot.getValue(resource), snapshot.conventions);
      const userValue = this.#readFromState(resource);
      const base = this.#baseValues.get(resource);
      // With replicas, a resource that user code has changed is not merged here, so that its save can detect a
      // conflict.
      if (this.options.isShared && this.#isAccessed(resource) && !isEqual(base, userValue)) continue;
      this.#objects.write(
        resource,
        isEqual(base, userValue) ? stored : mergeRewrite(resource, [base, stored, userValue], snapshot.conventions),
        userValue,
        snapshot.conventions,
      );
      if (stored === undefined) this.#baseValues.delete(resource);
      else this.#baseValues.set(resource, stored);
      this.#syncedRevisions.set(resource, snapshot.revision);
    }
  }

  /** Discards the unsaved changes of user code. */
  discard(): void {
    this.#objects.reset(this.#baseValues);
    this.#syncedRevisions.clear();
  }

  /** Saves the changes to every resource that was accessed. Concurrent calls share one save. */
  save(): Promise<void> {
    if (!this.#isAnyAccessed) return this.#latestSaveSettled;
    const canSaveAtOnce = this.options.trySaveSync && !this.#inFlightOperation && !this.#nextSave;
    const saving = canSaveAtOnce
      ? this.#saveNow()
      : (this.#nextSave ??= this.#latestSaveSettled.then(() => this.#saveNow()));
    this.#latestSaveSettled = saving.catch(() => undefined);
    return saving;
  }

  /**
   * Calls `save` if a resource has been accessed. Otherwise it returns the queued save that is running, if there is
   * one. That promise rejects if the save fails, whereas `save` would resolve in this case.
   */
  waitForSave(): Promise<void> | undefined {
    return this.#isAnyAccessed ? this.save() : this.#runningSave;
  }

  hasUnsavedChanges(): boolean {
    return this.#inFlightOperation !== undefined || this.#listChanges().length > 0;
  }

  /** Returns the operations that are not stored yet, and treats them as saved. An exiting process must save them. */
  drainUnsavedOperations(): RewriteOperation[] {
    return [this.#inFlightOperation, this.#drainChanges()].filter((operation) => operation !== undefined);
  }

  get #isAnyAccessed(): boolean {
    return this.#isAllAccessed || this.#accessedNames.size > 0;
  }

  #isAccessed(name: string): boolean {
    return this.#isAllAccessed || this.#accessedNames.has(name);
  }

  async #saveNow(): Promise<void> {
    [this.#runningSave, this.#nextSave] = [this.#nextSave, undefined];
    try {
      this.#inFlightOperation = this.#drainChanges();
      if (!this.#inFlightOperation) return;
      if (!this.options.trySaveSync?.(this.#inFlightOperation)) await this.options.save(this.#inFlightOperation);
    } finally {
      // Whether or not the save has succeeded, the state must be synced from the store afterwards.
      if (this.#inFlightOperation) this.#syncedRevisions.clear();
      this.#inFlightOperation = this.#runningSave = undefined;
    }
  }

  #listChanges(): (readonly [name: string, value: Json | undefined])[] {
    const names = this.#isAllAccessed
      ? new Set([...Object.keys(this.#objects.state), ...this.#baseValues.keys()])
      : [...this.#accessedNames];
    return [...names]
      .map((name) => [name, this.#readFromState(name)] as const)
      .filter(([name, value]) => !isEqual(this.#baseValues.get(name), value));
  }

  /**
   * Returns the changes as one operation. The changed values become the new `#baseValues`, and no resource counts as
   * accessed any more.
   */
  #drainChanges(): RewriteOperation | undefined {
    const changed = this.#listChanges();
    this.#isAllAccessed = false;
    this.#accessedNames.clear();
    const [base, written] = [new Map<string, Json>(), new Map<string, Json>()];
    for (const [name, value] of changed) {
      const baseValue = this.#baseValues.get(name);
      if (baseValue !== undefined) base.set(name, baseValue);
      if (value === undefined) this.#baseValues.delete(name);
      else for (const map of [written, this.#baseValues]) map.set(name, value);
    }
    return changed.length > 0
      ? { kind: 'rewrite', base, written, failsOnConflict: this.options.isShared ?? false }
      : undefined;
  }

  /** Returns the stored value of a resource as it will be once the running save has succeeded. */
  #withInFlightChanges(name: string, stored: Json | undefined, conventions: Conventions): Json | undefined {
    if (!this.#inFlightOperation) return stored;
    const { base, written } = this.#inFlightOperation;
    return base.has(name) || written.has(name)
      ? mergeRewrite(name, [base.get(name), stored, written.get(name)], conventions)
      : stored;
  }

  #readFromState(name: string): Json | undefined {
    return this.#objects.read(name, this.#baseValues.get(name));
  }
}
