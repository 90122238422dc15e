import { type ErrorCode, Problem } from '../core/errors.js';
import { fingerprintOf } from '../core/json/fingerprint.js';
import { jsonFromJs } from '../core/json/from-js.js';
import { stringify } from '../core/json/stringify.js';
import { isEqual, type Json, type JsonObject } from '../core/json/value.js';
import { EVERYTHING } from '../core/query/query.js';
import type { Operation, Precondition } from '../core/store/operation.js';
import type { Store } from '../core/store/store.js';

/** Above any depth that the settings allow for a body, which a job keeps. */
export const MAX_STATE_DEPTH = 600;

interface StateRecord {
  readonly id: string;
}

const MISSING: readonly ErrorCode[] = ['item_not_found', 'resource_not_found'];

/** Records of one kind, in the order that they were added. Each write is saved before it resolves. */
export class Table<T extends StateRecord> {
  constructor(
    private readonly store: Store,
    private readonly name: string,
  ) {}

  async get(id: string): Promise<T | undefined> {
    await this.store.refresh();
    return this.#find(id);
  }

  async all(): Promise<readonly T[]> {
    await this.store.refresh();
    return this.#records();
  }

  /** Tells of each record now, and from then on of each change, whichever replica made it. The listener must not throw. */
  follow(listener: (id: string, record: T | undefined, before: T | undefined) => void): void {
    const known = new Map<string, T>();
    const look = (id: string): void => {
      const [record, before] = [this.#find(id), known.get(id)];
      if (record) known.set(id, record);
      else known.delete(id);
      if (!isEqual(record as Json | undefined, before as Json | undefined)) listener(id, record, before);
    };
    const lookAtAll = (): void => new Set([...known.keys(), ...this.#records().map(({ id }) => id)]).forEach(look);
    lookAtAll();
    this.store.subscribe(({ resource, id }) => {
      if (resource !== this.name) return;
      if (typeof id === 'string') look(id);
      else lookAtAll();
    });
  }

  /** False if its id is taken. Of two callers with one id, exactly one gets true. */
  add(record: T): Promise<boolean> {
    return this.#write(this.#replacing(record, true, { noneMatch: '*' }), ['precondition_failed']);
  }

  /** False if it has been removed, or is no longer the `expected` one. */
  update(record: T, expected?: T): Promise<boolean> {
    const precondition = expected && { match: [fingerprintOf(stringify(expected as unknown as Json))] };
    return this.#write(this.#replacing(record, false, precondition), [...MISSING, 'precondition_failed']);
  }

  /** Adds or replaces a record that is JSON already, and so needs no copy. */
  async put(record: T & JsonObject): Promise<void> {
    await this.store.write({ kind: 'replace', path: [this.name, record.id], value: record, createsMissing: true });
  }

  /** False if there was none. */
  remove(id: string): Promise<boolean> {
    return this.#write({ kind: 'remove', path: [this.name, id], dependents: [] }, MISSING);
  }

  #find(id: string): T | undefined {
    return this.store.reader.find(this.name, id) as T | undefined;
  }

  #records(): readonly T[] {
    const { reader } = this.store;
    const view = reader.kindOf(this.name) && reader.open([this.name]);
    return view?.kind === 'list' ? (view.run(EVERYTHING).items as unknown as T[]) : [];
  }

  #replacing(record: T, createsMissing: boolean, precondition?: Precondition): Operation {
    const value = jsonFromJs(record, { subject: this.name, maxDepth: MAX_STATE_DEPTH });
    return { kind: 'replace', path: [this.name, record.id], value, createsMissing, precondition };
  }

  async #write(operation: Operation, expected: readonly ErrorCode[]): Promise<boolean> {
    try {
      await this.store.write(operation);
      return true;
    } catch (error) {
      if (error instanceof Problem && expected.includes(error.code)) return false;
      throw error;
    }
  }
}

/** What the server keeps for itself, apart from the user's data: a second store. */
export class ServerState {
  constructor(private readonly store: Store) {}

  /** Whether other replicas write to it too. */
  get isShared(): boolean {
    return this.store.isShared;
  }

  /** Brings those who follow a table up to date. */
  refresh(): Promise<void> {
    return this.store.refresh();
  }

  table<T extends StateRecord>(name: string): Table<T> {
    return new Table(this.store, name);
  }

  close(): Promise<void> {
    return this.store.close();
  }
}
