import { getErrorMessage } from '../../core/errors.js';
import { equalsJs, jsonFromJs, jsonToJs } from '../../core/json/from-js.js';
import { isArray, isContainer, isEqual, isObject, type Json, type JsonArray } from '../../core/json/value.js';
import { type Data, SCHEMA_KEY } from '../../core/store/change.js';
import type { Conventions } from '../../core/store/conventions.js';
import { getIdText } from '../../core/store/ids.js';
import type { RewriteOperation } from '../../core/store/operation.js';
import { mergeRewrite } from '../../core/store/plan/merge-rewrite.js';

/** The object that lowdb calls its state: each resource by name, as plain values. It is not the server state. */
export type State = Record<string, unknown>;

/** A read-only view of the stored data. It is not one of the snapshots that a user saves and restores. */
export interface DataSnapshot {
  /** Changes whenever the data does. */
  readonly revision: unknown;
  /** The names of the resources. */
  readonly names: readonly string[];
  readonly conventions: Conventions;
  getValue(name: string): Json | undefined;
}

interface LowdbStateOptions {
  /** Returns the data as it is stored now. */
  readonly snapshot: () => DataSnapshot;
  readonly save: (operation: RewriteOperation) => Promise<unknown>;
  /** Saves before it returns, as lowdb does. If it returns false, `save` is used instead. */
  readonly trySaveSync?: ((operation: RewriteOperation) => boolean) | undefined;
  /**
   * Whether other replicas write to the same storage. User code may then have read stale data, so a conflict fails the
   * save.
   */
  readonly isShared?: boolean;
  /** Is called whenever user code may be about to read or change the state. */
  readonly onCheckOut?: () => void;
  readonly maxDepth: number;
  readonly warn: (message: string) => void;
}

const MAX_WARNINGS = 100;

function setOwnProperty(object: object, key: string, value: unknown): void {
  Object.defineProperty(object, key, { value, writable: true, configurable: true, enumerable: true });
}

/** Replaces the content of an object in place, so that references to it stay valid. */
function replaceContent(object: object, value: Json): object {
  for (const key of Object.keys(object)) Reflect.deleteProperty(object, key);
  for (const [key, field] of Object.entries(jsonToJs(value) as object)) setOwnProperty(object, key, field);
  return object;
}

/**
 * Holds the data as plain objects that the user's code may change in place. Those changes are found by comparing the
 * objects with their last synced values, and are saved through `DataService`. Changes by other writers, such as
 * requests, are copied into the same objects.
 */
export class LowdbState {
  /** The value of each resource when it was last synced from the store or sent to it. */
  readonly #baseValues = new Map<string, Json>();
  /** Maps each plain object to the stored item that it was copied from. */
  readonly #storedItemByObject = new WeakMap<object, Json>();
  /** The `DataSnapshot.revision` at which each resource was last synced. */
  readonly #syncedRevisions = new Map<string, unknown>();
  /** The resources that the next save searches for changes. */
  readonly #checkedOutNames = new Set<string>();
  readonly #loggedWarnings = new Set<string>();
  #isAllCheckedOut = false;
  /** The write that is being saved. */
  #inFlightOperation: RewriteOperation | undefined;
  /** Resolves when the latest save has ended, even if it has failed. */
  #latestSaveSettled: Promise<void> = Promise.resolve();
  /** The save that is queued and has not started yet. */
  #nextSave: Promise<void> | undefined;
  #runningSave: Promise<void> | undefined;

  /** The resources that user code has been given. It may keep them, and read or change them at any time unnoticed. */
  #exposedNames: Set<string> | 'all' = new Set();

  /** `state` must either be empty or have the same content as `data`. */
  constructor(
    private readonly options: LowdbStateOptions,
    private state: State = {},
    data: Data = new Map(),
  ) {
    for (const [name, value] of data) this.#baseValues.set(name, value);
  }

  /**
   * Syncs one resource, or all, and returns the state for user code to change. The resource then counts as checked out,
   * which means that the next save searches it for changes.
   */
  checkOut(name?: string): State {
    this.options.onCheckOut?.();
    this.sync(name);
    if (name === undefined) this.#isAllCheckedOut = true;
    else this.#checkedOutNames.add(name);
    return this.state;
  }

  /**
   * Like `checkOut`, but also remembers that user code may keep a reference to the resource, and change it after the
   * next save. `checkOutExposed` checks such resources out again.
   */
  expose(name?: string): State {
    if (name === undefined) this.#exposedNames = 'all';
    else if (this.#exposedNames !== 'all') this.#exposedNames.add(name);
    return this.checkOut(name);
  }

  isExposed(name: string): boolean {
    return this.#exposedNames === 'all' || this.#exposedNames.has(name);
  }

  /** Makes the next save look for changes in everything that user code may have kept. */
  checkOutExposed(): void {
    if (this.#exposedNames === 'all') this.checkOut();
    else for (const name of this.#exposedNames) this.checkOut(name);
  }

  replace(state: State): void {
    this.expose();
    this.state = state;
  }

  /** Copies the changes of other writers into the state, for one resource or for all. */
  sync(name?: string): void {
    const snapshot = this.options.snapshot();
    for (const resource of name === undefined ? new Set([...snapshot.names, ...this.#baseValues.keys()]) : [name]) {
      if (this.#syncedRevisions.get(resource) === snapshot.revision) continue;
      const stored = this.#withInFlightChanges(resource, snapshot.getValue(resource), snapshot.conventions);
      const userValue = this.#readFromState(resource);
      const base = this.#baseValues.get(resource);
      if (this.options.isShared && this.#isCheckedOut(resource) && !isEqual(base, userValue)) continue;
      this.#writeToState(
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
    for (const name of Object.keys(this.state))
      if (!this.#baseValues.has(name) && name !== SCHEMA_KEY) Reflect.deleteProperty(this.state, name);
    for (const [name, value] of this.#baseValues) setOwnProperty(this.state, name, jsonToJs(value));
    this.#syncedRevisions.clear();
  }

  /** Saves the changes to every resource that was checked out. Concurrent calls share one save. */
  save(): Promise<void> {
    if (!this.#hasCheckedOut) return this.#latestSaveSettled;
    const canSaveAtOnce = this.options.trySaveSync && !this.#inFlightOperation && !this.#nextSave;
    const saving = canSaveAtOnce
      ? this.#saveNow()
      : (this.#nextSave ??= this.#latestSaveSettled.then(() => this.#saveNow()));
    this.#latestSaveSettled = saving.catch(() => undefined);
    return saving;
  }

  /** Like `save`, but also rejects if the running save fails. Returns undefined if there is nothing to wait for. */
  waitForSave(): Promise<void> | undefined {
    return this.#hasCheckedOut ? this.save() : this.#runningSave;
  }

  hasUnsavedChanges(): boolean {
    return this.#inFlightOperation !== undefined || this.#listChanges().length > 0;
  }

  /** Returns the operations that are not stored yet, so that an exiting process can save them. */
  takeUnsavedOperations(): RewriteOperation[] {
    return [this.#inFlightOperation, this.#takeChanges()].filter((operation) => operation !== undefined);
  }

  get #hasCheckedOut(): boolean {
    return this.#isAllCheckedOut || this.#checkedOutNames.size > 0;
  }

  #isCheckedOut(name: string): boolean {
    return this.#isAllCheckedOut || this.#checkedOutNames.has(name);
  }

  async #saveNow(): Promise<void> {
    [this.#runningSave, this.#nextSave] = [this.#nextSave, undefined];
    try {
      this.#inFlightOperation = this.#takeChanges();
      if (!this.#inFlightOperation) return;
      if (!this.options.trySaveSync?.(this.#inFlightOperation)) await this.options.save(this.#inFlightOperation);
    } finally {
      // Whether or not the save has succeeded, the state must be synced from the store afterwards.
      if (this.#inFlightOperation) this.#syncedRevisions.clear();
      this.#inFlightOperation = this.#runningSave = undefined;
    }
  }

  #listChanges(): (readonly [name: string, value: Json | undefined])[] {
    const names = this.#isAllCheckedOut
      ? new Set([...Object.keys(this.state), ...this.#baseValues.keys()])
      : [...this.#checkedOutNames];
    return [...names]
      .map((name) => [name, this.#readFromState(name)] as const)
      .filter(([name, value]) => !isEqual(this.#baseValues.get(name), value));
  }

  /**
   * Returns the changes as one operation. The changed values become the new `#baseValues`, and nothing is checked out
   * any more.
   */
  #takeChanges(): RewriteOperation | undefined {
    const changed = this.#listChanges();
    this.#isAllCheckedOut = false;
    this.#checkedOutNames.clear();
    const [base, written] = [new Map<string, Json>(), new Map<string, Json>()];
    for (const [name, value] of changed) {
      if (this.#baseValues.has(name)) base.set(name, this.#baseValues.get(name)!);
      if (value === undefined) this.#baseValues.delete(name);
      else for (const map of [written, this.#baseValues]) map.set(name, value);
    }
    return changed.length > 0
      ? { kind: 'rewrite', base, written, failsOnConflict: this.options.isShared ?? false }
      : undefined;
  }

  #warnOnce(message: string): void {
    if (this.#loggedWarnings.size < MAX_WARNINGS && this.#loggedWarnings.size < this.#loggedWarnings.add(message).size)
      this.options.warn(message);
  }

  /** Returns the stored value of a resource as it will be once the running save has succeeded. */
  #withInFlightChanges(name: string, stored: Json | undefined, conventions: Conventions): Json | undefined {
    const { base, written } = this.#inFlightOperation ?? {};
    return base?.has(name) || written?.has(name)
      ? mergeRewrite(name, [base!.get(name), stored, written!.get(name)], conventions)
      : stored;
  }

  /** Converts a resource to JSON. An unchanged item is returned as the same stored object, so a save can skip it. */
  #readFromState(name: string): Json | undefined {
    const plain = Object.hasOwn(this.state, name) && name !== SCHEMA_KEY ? this.state[name] : undefined;
    if (plain === undefined || typeof plain === 'function') return undefined;
    const base = this.#baseValues.get(name);
    if (equalsJs(base, plain)) return base;
    let value: Json;
    try {
      const options = { subject: `db.${name}`, maxDepth: this.options.maxDepth, freeLevels: 1 };
      value = jsonFromJs(plain, options, {
        onFunction: (loss) => this.#warnOnce(`${loss} It is left out.`),
        onOtherLoss: (loss) => this.#warnOnce(`${loss} It is stored as null.`),
      });
    } catch (error) {
      // Revert the resource, since the invalid value would make every later save fail.
      this.#warnOnce(`${getErrorMessage(error)} Its changes are taken back.`);
      setOwnProperty(this.state, name, base === undefined ? undefined : jsonToJs(base));
      return base;
    }
    if (!isArray(value) || !Array.isArray(plain)) return value;
    return value.map((item, index) => {
      if (!isContainer(item)) return item;
      const known = this.#storedItemByObject.get(plain[index]) ?? (isArray(base) ? base[index] : undefined);
      const kept = isEqual(known, item) ? known! : item;
      this.#storedItemByObject.set(plain[index], kept);
      return kept;
    });
  }

  /**
   * Writes `value` into the state, reusing the objects that user code may hold. `current` is what the state holds for
   * this resource now, as JSON.
   */
  #writeToState(name: string, value: Json | undefined, current: Json | undefined, conventions: Conventions): void {
    const plain = this.state[name];
    if (value === undefined) {
      if (typeof plain !== 'function') Reflect.deleteProperty(this.state, name);
    } else if (isArray(value))
      this.#writeItemsToState(name, value, isArray(current) ? current : undefined, conventions.getIdField(name));
    else if (isObject(value) && isObject(current))
      setOwnProperty(this.state, name, isEqual(value, current) ? plain : replaceContent(plain as object, value));
    else setOwnProperty(this.state, name, jsonToJs(value));
  }

  #writeItemsToState(name: string, items: JsonArray, current: JsonArray | undefined, idField: string): void {
    const plain = current ? (this.state[name] as unknown[]) : [];
    const heldById = new Map(
      (current ?? []).map((item, index) => [getIdText(item, idField) ?? item, [item, plain[index] as object] as const]),
    );
    plain.length = 0;
    for (const item of items) {
      const key = getIdText(item, idField) ?? item;
      const [previousItem, object] = (isObject(item) && heldById.get(key)) || [];
      heldById.delete(key);
      const plainItem =
        object && isObject(previousItem)
          ? isEqual(previousItem, item)
            ? object
            : replaceContent(object, item)
          : jsonToJs(item);
      if (isContainer(item)) this.#storedItemByObject.set(plainItem as object, item);
      plain.push(plainItem);
    }
    setOwnProperty(this.state, name, plain);
  }
}
