import { Problem } from '../errors.js';
import type { PatchLimits } from '../json/json-patch.js';
import type { Json } from '../json/value.js';
import { nextEventLoopTurn } from '../next-turn.js';
import { SerialQueue } from '../serial-queue.js';
import type { Data } from './change.js';
import { Collection, type Undo } from './collection.js';
import { Dataset } from './dataset.js';
import type { Conventions } from './conventions.js';
import type { ChangeEvent, Operation, Plan, WriteResult } from './operation.js';
import { type WriteChecks, NO_CHECKS } from './plan/plan-context.js';
import { buildReplacementEvents, planOperation } from './plan/plan.js';
import { Reader } from './reader.js';
import { isReplacement, type ReplacementHooks } from './replacement.js';
import type { ReadPolicy } from './restricted-dataset.js';
import { type CommitListener, type Receipt, StaleDataError, type Storage, UnreachableError } from './storage.js';

export interface StoreOptions {
  readonly conventions: Conventions;
  /** `regexMs` is the time limit for the regular expressions of one query. */
  readonly limits: PatchLimits & { readonly regexMs: number };
  /** Called with each new error of the source except `UnreachableError`, and with `undefined` once it works again. */
  readonly onSourceError: (error: unknown) => void;
  readonly replacementHooks?: ReplacementHooks | undefined;
}

/** Creates the access and validation checks for one attempt at a write, from the data that the write would change. */
export type WriteChecksFactory = (dataset: Dataset) => WriteChecks;

/** Creates the record that is saved with a write, to prove to other replicas that the write happened. */
export type ReceiptFactory = (result: WriteResult) => Receipt;

interface PendingWrite {
  readonly operation: Operation;
  readonly checksFactory: WriteChecksFactory | undefined;
  readonly receiptFactory: ReceiptFactory | undefined;
  readonly resolve: (result: WriteResult) => void;
  readonly reject: (error: unknown) => void;
}

/** A write that was planned without an error. */
interface AcceptedWrite {
  readonly write: PendingWrite;
  readonly plan: Plan;
  readonly receipt: Receipt | undefined;
}

type Outcome = AcceptedWrite | { readonly write: PendingWrite; readonly error: unknown };

/** How many times a write is attempted if someone keeps editing the source while it is being saved. */
const MAX_ATTEMPTS = 20;
/** The most event loop turns that a batch waits for more writes. */
const MAX_BATCHING_TURNS = 4;

/**
 * Owns the data and runs all writes to it. A write refreshes the data, plans its changes, persists them, applies them
 * in memory, publishes its events, and then resolves. Pending writes are persisted as one batch. No reader sees a write
 * before it is persisted.
 */
export class Store {
  #dataset: Dataset;
  #sourceError: unknown;
  #isClosed = false;
  #pendingWrites: PendingWrite[] = [];
  readonly #queue = new SerialQueue();
  readonly #listeners = new Set<(event: ChangeEvent) => void>();

  /** The storage must be loaded. */
  constructor(
    private readonly storage: Storage,
    private readonly options: StoreOptions,
    /** The class that holds each collection. A sandbox passes `LayeredCollection`, to share the unchanged items. */
    private readonly collectionClass = Collection,
  ) {
    this.#dataset = new Dataset(storage.data, options.conventions, collectionClass);
    storage.replicaCoordinator?.watch(() => void this.refresh().catch(() => undefined));
  }

  /** Whether other replicas write to the same storage. */
  get isShared(): boolean {
    return this.storage.replicaCoordinator !== undefined;
  }

  /** A reader of all the data, to which no access rules apply. */
  get reader(): Reader {
    return new Reader(this.#dataset, this.options.limits.regexMs);
  }

  createRestrictedReader(readPolicy: ReadPolicy): Reader {
    return new Reader(this.#dataset, this.options.limits.regexMs, readPolicy);
  }

  /**
   * False while the source cannot be read or parsed. The store then serves the last valid data. An unreachable database
   * does not change this value, because `refresh` throws instead.
   */
  get isHealthy(): boolean {
    return this.#sourceError === undefined;
  }

  /**
   * Calls the listener for each committed change, in order, before the write resolves. The listener must not throw.
   * Returns a function that unsubscribes.
   */
  subscribe(listener: (event: ChangeEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /**
   * Keeps checking for other replicas' commits, which otherwise reach the listeners only at the next read or write.
   * Returns a function that stops checking.
   */
  keepCurrent(): () => void {
    return this.storage.replicaCoordinator?.keepCurrent() ?? (() => {});
  }

  /** Loads external changes. Throws only if the database is unreachable. Any other error makes `isHealthy` false. */
  async refresh(): Promise<void> {
    if (((await this.storage.isCurrent()) && this.isHealthy) || this.#isClosed) return;
    await this.#queue.runCoalesced(this.#catchUp).catch((error: unknown) => {
      if (error instanceof UnreachableError) throw error;
    });
  }

  /** Reloads the source. A shared storage is only refreshed, because a reload would skip other replicas' events. */
  reload(): Promise<void> {
    return this.#enqueue(
      this.isShared ? this.#catchUp : () => this.#syncFromStorage(() => this.storage.load().then(() => true)),
    );
  }

  /** Returns the data that a reset restores. */
  startingData(): Promise<Data> {
    return this.runBetweenWrites(() => this.storage.startingData());
  }

  /** Runs a task when the storage is up to date and no commit is in progress. */
  runBetweenWrites<T>(task: () => T | Promise<T>): Promise<T> {
    return this.#enqueue(() => this.#catchUp().then(task));
  }

  /** Returns the result that a write would have, without changing anything. */
  dryRun(operation: Operation, checksFactory?: WriteChecksFactory): WriteResult {
    return this.#plan(operation, checksFactory).result;
  }

  write(
    operation: Operation,
    checksFactory?: WriteChecksFactory,
    receiptFactory?: ReceiptFactory,
  ): Promise<WriteResult> {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw createShutdownProblem();
      this.#pendingWrites.push({ operation, checksFactory, receiptFactory, resolve, reject });
      const startsBatch = this.#pendingWrites.length === 1;
      if (startsBatch) void this.#queue.run(async () => this.#commit(await this.#collectBatch()));
    });
  }

  /** Returns the value of the `Receipt` with this key. It is always undefined unless replicas share the storage. */
  async findReceipt(key: string): Promise<Json | undefined> {
    return this.storage.replicaCoordinator?.findReceipt(key);
  }

  /** Finishes the pending writes, and rejects later ones. */
  close(): Promise<void> {
    const closing = this.#enqueue(() =>
      this.storage.close().then(() => this.options.replacementHooks?.onStorageClosed()),
    );
    this.#isClosed = true;
    return closing;
  }

  #enqueue<T>(task: () => Promise<T>): Promise<T> {
    return this.#isClosed ? Promise.reject(createShutdownProblem()) : this.#queue.run(task);
  }

  /**
   * Waits a few event loop turns for more writes. Clients often write again at once, and one save is faster than two.
   */
  async #collectBatch(): Promise<PendingWrite[]> {
    for (let turn = 0, count = 0; turn < MAX_BATCHING_TURNS && count < this.#pendingWrites.length; turn++) {
      count = this.#pendingWrites.length;
      await nextEventLoopTurn();
    }
    return this.#pendingWrites.splice(0);
  }

  async #commit(batch: readonly PendingWrite[]): Promise<void> {
    // A write that replaces the data, such as a reset, is committed alone. The backup that is made just before it then
    // includes all earlier writes of the batch.
    const index = batch.length > 1 ? batch.findIndex((write) => this.#findReplacementHooks(write)) : -1;
    if (index >= 0) {
      const subBatches = [batch.slice(0, index), batch.slice(index, index + 1), batch.slice(index + 1)];
      for (const subBatch of subBatches) if (subBatch.length > 0) await this.#commit(subBatch);
      return;
    }
    let outcomes: Outcome[];
    try {
      outcomes = await (this.storage.replicaCoordinator?.runExclusively(() => this.#planAndPersist(batch)) ??
        this.#planAndPersist(batch));
    } catch (error) {
      // A single write may have caused the error. Retry each write separately, so that the others can succeed.
      const retriesSeparately = batch.length > 1 && !(error instanceof UnreachableError);
      if (retriesSeparately) for (const write of batch) await this.#commit([write]);
      else for (const { reject } of batch) reject(error);
      return;
    }
    for (const outcome of outcomes) {
      if ('plan' in outcome) {
        this.#dataset.apply(outcome.plan.changes);
        this.#publish(outcome.plan.events);
        outcome.write.resolve(outcome.plan.result);
      } else outcome.write.reject(outcome.error);
    }
  }

  async #planAndPersist(batch: readonly PendingWrite[]): Promise<Outcome[]> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      await this.#catchUp();
      const outcomes = this.#planInOrder(batch);
      const accepted = outcomes.filter((outcome) => 'plan' in outcome);
      const changes = accepted.flatMap((outcome) => outcome.plan.changes);
      const metadata = this.storage.replicaCoordinator && {
        events: accepted.flatMap((outcome) => outcome.plan.events),
        receipts: accepted.flatMap(({ receipt }) => receipt ?? []),
      };
      const commit = (): Promise<void> => this.storage.commit(changes, metadata);
      const soleWrite = batch.length === 1 ? accepted[0] : undefined;
      const hooks = soleWrite && this.#findReplacementHooks(soleWrite.write);
      try {
        if (changes.length === 0) return outcomes;
        await (hooks ? hooks.replace(soleWrite.write.operation, soleWrite.plan.events, commit) : commit());
        return outcomes;
      } catch (error) {
        if (!(error instanceof StaleDataError)) throw error;
      }
    }
    throw new Problem('save_failed', 'Another program keeps changing the data file. Nothing was changed.');
  }

  /** Returns the hooks that back up the old data, if this write replaces the data, as a reset or a restore does. */
  #findReplacementHooks({ operation }: PendingWrite): ReplacementHooks | undefined {
    return isReplacement(operation, this.#dataset) ? this.options.replacementHooks : undefined;
  }

  /** Plans each write with the earlier writes applied. All are undone afterwards, because they are not saved yet. */
  #planInOrder(batch: readonly PendingWrite[]): Outcome[] {
    const undos: Undo[] = [];
    const outcomes = batch.map((write, index): Outcome => {
      try {
        const planned = this.#plan(write.operation, write.checksFactory);
        if (index < batch.length - 1) undos.push(this.#dataset.apply(planned.changes));
        return { write, plan: planned, receipt: write.receiptFactory?.(planned.result) };
      } catch (error) {
        return { write, error };
      }
    });
    for (const undo of undos.toReversed()) undo();
    return outcomes;
  }

  #plan(operation: Operation, checksFactory: WriteChecksFactory | undefined): Plan {
    const dataset = this.#dataset;
    return planOperation(
      { dataset, limits: this.options.limits, checks: checksFactory?.(dataset) ?? NO_CHECKS },
      operation,
    );
  }

  readonly #applyReplicaCommit: CommitListener = (changes, events) => {
    this.#dataset.apply(changes);
    this.#publish(events);
  };

  readonly #catchUp = (): Promise<void> => this.#syncFromStorage(() => this.storage.refresh(this.#applyReplicaCommit));

  /** Calls `read` to update the storage. If `read` returns true, rebuilds the dataset and publishes the differences. */
  async #syncFromStorage(read: () => Promise<boolean>): Promise<void> {
    let hasChanged: boolean;
    try {
      hasChanged = await read();
    } catch (error) {
      if (!(error instanceof UnreachableError)) this.#setSourceError(error);
      throw error;
    }
    this.#setSourceError(undefined);
    if (!hasChanged) return;
    const events = buildReplacementEvents(this.#dataset, this.storage.data);
    if (events.length > 0) this.options.replacementHooks?.onExternalEdit();
    this.#dataset = new Dataset(this.storage.data, this.options.conventions, this.collectionClass);
    this.#publish(events);
  }

  #setSourceError(error: unknown): void {
    if (String(error) !== String(this.#sourceError)) this.options.onSourceError(error);
    this.#sourceError = error;
  }

  #publish(events: readonly ChangeEvent[]): void {
    for (const event of events) for (const listener of this.#listeners) listener(event);
  }
}

function createShutdownProblem(): Problem {
  return new Problem('shutting_down', 'The server is stopping. Nothing was changed.');
}
