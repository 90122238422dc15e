import { type ErrorCode, Problem } from '../core/errors.js';
import { computeFingerprint } from '../core/json/fingerprint.js';
import { jsonFromJs } from '../core/json/from-js.js';
import { stringify } from '../core/json/stringify.js';
import { isEqual, type Json, type JsonObject } from '../core/json/value.js';
import { MATCH_ALL_QUERY } from '../core/query/query.js';
import type { Operation, Precondition } from '../core/store/operation.js';
import type { Store } from '../core/store/store.js';

/** Exceeds any body depth that the settings allow, because a job stores its request body in the state. */
export const MAX_STATE_DEPTH = 600;

interface StateRecord {
  readonly id: string;
}

const NOT_FOUND_CODES: readonly ErrorCode[] = ['item_not_found', 'resource_not_found'];

/** The server state's records of one kind, such as jobs, in insertion order. A write resolves once it is saved. */
export class Table<T extends StateRecord> {
  constructor(
    private readonly store: Store,
    private readonly name: string,
  ) {}

  async get(id: string): Promise<T | undefined> {
    await this.store.refresh();
    return this.#find(id);
  }

  async getMany(ids: readonly string[]): Promise<(T | undefined)[]> {
    await this.store.refresh();
    return ids.map((id) => this.#find(id));
  }

  async all(): Promise<readonly T[]> {
    await this.store.refresh();
    return this.#listRecords();
  }

  /**
   * Calls `listener` for each existing record, and then for each change by any replica. `record` is undefined after a
   * removal, and `before` is undefined for a new record. The listener must not throw.
   */
  watch(listener: (id: string, record: T | undefined, before: T | undefined) => void): void {
    const lastSeen = new Map<string, T>();
    const syncRecord = (id: string): void => {
      const record = this.#find(id);
      const before = lastSeen.get(id);
      if (record) lastSeen.set(id, record);
      else lastSeen.delete(id);
      if (!isEqual(record as Json | undefined, before as Json | undefined)) listener(id, record, before);
    };
    const syncAll = (): void =>
      new Set([...lastSeen.keys(), ...this.#listRecords().map(({ id }) => id)]).forEach(syncRecord);
    syncAll();
    this.store.subscribe(({ resource, id }) => {
      if (resource !== this.name) return;
      if (typeof id === 'string') syncRecord(id);
      else syncAll();
    });
  }

  /** Returns false if the id is taken. If two callers add the same id, exactly one gets true. */
  add(record: T): Promise<boolean> {
    return this.#tryWrite(this.#buildReplaceOperation(record, true, { noneMatch: '*' }), ['precondition_failed']);
  }

  /** Returns false if the record has been removed, or no longer equals `expected`. */
  update(record: T, expected?: T): Promise<boolean> {
    const precondition = expected && { match: [computeFingerprint(stringify(expected as unknown as Json))] };
    const operation = this.#buildReplaceOperation(record, false, precondition);
    return this.#tryWrite(operation, [...NOT_FOUND_CODES, 'precondition_failed']);
  }

  /** Adds or replaces a record. Unlike `add` and `update`, this requires plain JSON, and stores it without copying. */
  async put(record: T & JsonObject): Promise<void> {
    await this.store.write({ kind: 'replace', path: [this.name, record.id], value: record, createsMissing: true });
  }

  /** Returns false if the record does not exist. */
  remove(id: string): Promise<boolean> {
    return this.#tryWrite({ kind: 'remove', path: [this.name, id], dependents: [] }, NOT_FOUND_CODES);
  }

  #find(id: string): T | undefined {
    return this.store.reader.find(this.name, id) as T | undefined;
  }

  #listRecords(): readonly T[] {
    const { reader } = this.store;
    const view = reader.getResourceKind(this.name) && reader.open([this.name]);
    return view?.kind === 'list' ? (view.run(MATCH_ALL_QUERY).items as unknown as T[]) : [];
  }

  #buildReplaceOperation(record: T, createsMissing: boolean, precondition?: Precondition): Operation {
    const value = jsonFromJs(record, { subject: this.name, maxDepth: MAX_STATE_DEPTH });
    return { kind: 'replace', path: [this.name, record.id], value, createsMissing, precondition };
  }

  /** Returns false if the write fails with one of `expectedCodes`. */
  async #tryWrite(operation: Operation, expectedCodes: readonly ErrorCode[]): Promise<boolean> {
    try {
      await this.store.write(operation);
      return true;
    } catch (error) {
      if (error instanceof Problem && expectedCodes.includes(error.code)) return false;
      throw error;
    }
  }
}

/** A second store, separate from the user's data, for the server's own records, such as jobs and revoked tokens. */
export class ServerState {
  constructor(private readonly store: Store) {}

  /** Whether other replicas write to this state too. */
  get isShared(): boolean {
    return this.store.isShared;
  }

  /** Loads the changes of other replicas, and notifies the listeners of each table. */
  refresh(): Promise<void> {
    return this.store.refresh();
  }

  /** Returns the records of all tables. */
  async readAll(): Promise<Json> {
    await this.store.refresh();
    return this.store.reader.all;
  }

  table<T extends StateRecord>(name: string): Table<T> {
    return new Table(this.store, name);
  }

  close(): Promise<void> {
    return this.store.close();
  }
}
