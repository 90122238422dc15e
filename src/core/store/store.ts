import { Problem } from '../errors.js';
import type { PatchLimits } from '../json/json-patch.js';
import type { Json } from '../json/value.js';
import { nextTurn } from '../next-turn.js';
import { Serial } from '../serial.js';
import type { Data } from './change.js';
import { Collection, type Undo } from './collection.js';
import { Dataset } from './dataset.js';
import type { Conventions } from './conventions.js';
import type { ChangeEvent, Operation, Plan, WriteResult } from './operation.js';
import { type Guard, NO_GUARD } from './plan/guard.js';
import { eventsOfReplacing, plan } from './plan/plan.js';
import { Reader } from './reader.js';
import { isReplacement, type ReplacementHooks } from './replacement.js';
import type { ReadPolicy } from './restricted-dataset.js';
import { type CommitListener, type Receipt, StaleDataError, type Storage, UnreachableError } from './storage.js';

export interface StoreOptions {
  readonly conventions: Conventions;
  readonly limits: PatchLimits & { readonly regexMs: number };
  /** Called with each new error of the source, and with `undefined` when the source works again. */
  readonly onFault: (fault: unknown) => void;
  readonly replacementHooks?: ReplacementHooks | undefined;
}

/** Creates the guard for each attempt at a write, from the data that the write would change. */
export type GuardMaker = (dataset: Dataset) => Guard;

export type ReceiptMaker = (result: WriteResult) => Receipt;

interface WaitingWrite {
  readonly operation: Operation;
  readonly guardFor: GuardMaker | undefined;
  readonly receiptFor: ReceiptMaker | undefined;
  readonly resolve: (result: WriteResult) => void;
  readonly reject: (error: unknown) => void;
}

type Outcome = { readonly plan: Plan; readonly receipt: Receipt | undefined } | { readonly refusal: unknown };

/** How many times a write is attempted if someone keeps editing the source while it is being saved. */
const MAX_ATTEMPTS = 20;
const MAX_GATHERING_TURNS = 4;

/**
 * Owns the data and runs all writes to it. A write has these steps: refresh, check, persist, apply, publish, resolve.
 * Pending writes are persisted as one batch. No reader sees a write before it is persisted.
 */
export class Store {
  #dataset: Dataset;
  #fault: unknown;
  #isClosed = false;
  #waiting: WaitingWrite[] = [];
  readonly #serial = new Serial();
  readonly #listeners = new Set<(event: ChangeEvent) => void>();

  /** The storage must be loaded. */
  constructor(
    private readonly storage: Storage,
    private readonly options: StoreOptions,
    private readonly collectionClass = Collection,
  ) {
    this.#dataset = new Dataset(storage.data, options.conventions, collectionClass);
    storage.sharing?.watch(() => void this.refresh().catch(() => undefined));
  }

  /** Whether other replicas write to the same storage. */
  get isShared(): boolean {
    return this.storage.sharing !== undefined;
  }

  get reader(): Reader {
    return new Reader(this.#dataset, this.options.limits.regexMs);
  }

  readerWith(readPolicy: ReadPolicy): Reader {
    return new Reader(this.#dataset, this.options.limits.regexMs, readPolicy);
  }

  /** False while the source is broken. The store then serves the last valid data. */
  get isHealthy(): boolean {
    return this.#fault === undefined;
  }

  /** Calls the listener for each committed change, in order, before the write resolves. It must not throw. */
  subscribe(listener: (event: ChangeEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /**
   * Keeps checking for other replicas' commits, which otherwise reach the listeners only at the next read or write.
   * Returns a function that stops checking.
   */
  keepCurrent(): () => void {
    return this.storage.sharing?.keepCurrent() ?? (() => {});
  }

  /** Loads external changes. Throws only if the source is unreachable. A broken source makes `isHealthy` false. */
  async refresh(): Promise<void> {
    if (((await this.storage.isCurrent()) && this.isHealthy) || this.#isClosed) return;
    await this.#serial.share(this.#catchUp).catch((error: unknown) => {
      if (error instanceof UnreachableError) throw error;
    });
  }

  /** Reloads the source. A shared storage is only refreshed, because a reload would skip other replicas' events. */
  reload(): Promise<void> {
    return this.#inTurn(this.isShared ? this.#catchUp : () => this.#takeIn(() => this.storage.load().then(() => true)));
  }

  startingData(): Promise<Data> {
    return this.betweenWrites(() => this.storage.startingData());
  }

  /** Runs a task when the storage is up to date and no commit is in progress. */
  betweenWrites<T>(look: () => T | Promise<T>): Promise<T> {
    return this.#inTurn(() => this.#catchUp().then(look));
  }

  /** Returns the result that a write would have, without changing anything. */
  dryRun(operation: Operation, guardFor?: GuardMaker): WriteResult {
    return this.#plan(operation, guardFor).result;
  }

  write(operation: Operation, guardFor?: GuardMaker, receiptFor?: ReceiptMaker): Promise<WriteResult> {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw closed();
      const isFirstToWait = this.#waiting.push({ operation, guardFor, receiptFor, resolve, reject }) === 1;
      if (isFirstToWait) void this.#serial.run(async () => this.#commit(await this.#gather()));
    });
  }

  /** Only a shared store keeps receipts. */
  async findReceipt(key: string): Promise<Json | undefined> {
    return this.storage.sharing?.findReceipt(key);
  }

  /** Finishes the pending writes, and rejects later ones. */
  close(): Promise<void> {
    const closing = this.#inTurn(() => this.storage.close().then(() => this.options.replacementHooks?.noteClose()));
    this.#isClosed = true;
    return closing;
  }

  #inTurn<T>(task: () => Promise<T>): Promise<T> {
    return this.#isClosed ? Promise.reject(closed()) : this.#serial.run(task);
  }

  /**
   * Waits a few event loop turns for more writes. Clients often write again at once, and one save is faster than two.
   */
  async #gather(): Promise<WaitingWrite[]> {
    for (let turn = 0, count = 0; turn < MAX_GATHERING_TURNS && count < this.#waiting.length; turn++) {
      count = this.#waiting.length;
      await nextTurn();
    }
    return this.#waiting.splice(0);
  }

  async #commit(batch: readonly WaitingWrite[]): Promise<void> {
    // A replacement is saved alone, so that its backup holds every write before it.
    const alone = batch.length > 1 ? batch.findIndex((write) => this.#hooksFor(write)) : -1;
    if (alone >= 0) {
      for (const part of [batch.slice(0, alone), [batch[alone]!], batch.slice(alone + 1)])
        if (part.length > 0) await this.#commit(part);
      return;
    }
    let outcomes: Outcome[];
    try {
      outcomes = await (this.storage.sharing?.exclusively(() => this.#persist(batch)) ?? this.#persist(batch));
    } catch (error) {
      // A single write may have caused the error. Retry each write separately, so that the others can succeed.
      const triesEach = batch.length > 1 && !(error instanceof UnreachableError);
      if (triesEach) for (const write of batch) await this.#commit([write]);
      else for (const { reject } of batch) reject(error);
      return;
    }
    outcomes.forEach((outcome, index) => {
      if ('refusal' in outcome) return batch[index]!.reject(outcome.refusal);
      this.#dataset.apply(outcome.plan.changes);
      this.#publish(outcome.plan.events);
      batch[index]!.resolve(outcome.plan.result);
    });
  }

  async #persist(batch: readonly WaitingWrite[]): Promise<Outcome[]> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      await this.#catchUp();
      const outcomes = this.#planInOrder(batch);
      const accepted = outcomes.filter((outcome) => 'plan' in outcome);
      const changes = accepted.flatMap((outcome) => outcome.plan.changes);
      const notes = this.storage.sharing && {
        events: accepted.flatMap((outcome) => outcome.plan.events),
        receipts: accepted.flatMap(({ receipt }) => receipt ?? []),
      };
      const commit = (): Promise<void> => this.storage.commit(changes, notes);
      const hooks = batch.length === 1 ? this.#hooksFor(batch[0]!) : undefined;
      try {
        if (changes.length > 0)
          await (hooks?.replace(batch[0]!.operation, accepted[0]!.plan.events, commit) ?? commit());
        return outcomes;
      } catch (error) {
        if (!(error instanceof StaleDataError)) throw error;
      }
    }
    throw new Problem('save_failed', 'Another program keeps changing the data file. Nothing was changed.');
  }

  #hooksFor({ operation }: WaitingWrite): ReplacementHooks | undefined {
    return isReplacement(operation, this.#dataset) ? this.options.replacementHooks : undefined;
  }

  /** Plans each write on top of the previous ones. All are then undone, because they are not saved yet. */
  #planInOrder(batch: readonly WaitingWrite[]): Outcome[] {
    const undos: Undo[] = [];
    const outcomes = batch.map(({ operation, guardFor, receiptFor }, index): Outcome => {
      try {
        const planned = this.#plan(operation, guardFor);
        if (index < batch.length - 1) undos.push(this.#dataset.apply(planned.changes));
        return { plan: planned, receipt: receiptFor?.(planned.result) };
      } catch (refusal) {
        return { refusal };
      }
    });
    for (const undo of undos.toReversed()) undo();
    return outcomes;
  }

  #plan(operation: Operation, guardFor: GuardMaker | undefined): Plan {
    const dataset = this.#dataset;
    return plan({ dataset, limits: this.options.limits, guard: guardFor?.(dataset) ?? NO_GUARD }, operation);
  }

  readonly #follow: CommitListener = (changes, events) => {
    this.#dataset.apply(changes);
    this.#publish(events);
  };

  readonly #catchUp = (): Promise<void> => this.#takeIn(() => this.storage.refresh(this.#follow));

  async #takeIn(read: () => Promise<boolean>): Promise<void> {
    let hasNews: boolean;
    try {
      hasNews = await read();
    } catch (error) {
      if (!(error instanceof UnreachableError)) this.#noteFault(error);
      throw error;
    }
    this.#noteFault(undefined);
    if (!hasNews) return;
    const events = eventsOfReplacing(this.#dataset, this.storage.data);
    if (events.length > 0) this.options.replacementHooks?.noteEdit();
    this.#dataset = new Dataset(this.storage.data, this.options.conventions, this.collectionClass);
    this.#publish(events);
  }

  #noteFault(fault: unknown): void {
    if (String(fault) !== String(this.#fault)) this.options.onFault(fault);
    this.#fault = fault;
  }

  #publish(events: readonly ChangeEvent[]): void {
    for (const event of events) for (const listener of this.#listeners) listener(event);
  }
}

function closed(): Problem {
  return new Problem('shutting_down', 'The server is stopping. Nothing was changed.');
}
