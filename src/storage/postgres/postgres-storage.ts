import { randomUUID } from 'node:crypto';
import type { ISql } from 'postgres';
import { getErrorClause, Problem } from '../../core/errors.js';
import { stringify } from '../../core/json/stringify.js';
import type { Json } from '../../core/json/value.js';
import { SerialQueue } from '../../core/serial-queue.js';
import { applyChanges, type Change, copyData, type Data } from '../../core/store/change.js';
import type { ChangeEvent } from '../../core/store/operation.js';
import {
  type CommitListener,
  type CommitMetadata,
  type ReplicaCoordinator,
  StaleDataError,
} from '../../core/store/storage.js';
import type { Source } from '../source.js';
import type { Database } from './database.js';
import { isStatementError, isWriteDenied } from './postgres-errors.js';
import { getParameterTypes } from './parameter-types.js';
import {
  type TableContents,
  type HeadRow,
  requireHead,
  type LogRow,
  parseJsonColumn,
  readTableContents,
  selectHead,
  selectLog,
} from './reads.js';
import { RowEdits, RowMap } from './row-map.js';
import { type TableChange, toTableChanges } from './table-changes.js';
import { type TableGroup, type Tables, getTables } from './tables.js';
import { WriteLock } from './write-lock.js';
import { buildCommitStatements } from './writes.js';

/** One commit. The `log` table stores these objects unchanged, so their shape is a storage format. */
interface LogEntry {
  readonly changes: readonly TableChange[];
  readonly events: readonly ChangeEvent[];
}

const STATE_CHECK_INTERVAL_MS = 1000;
const NO_METADATA: CommitMetadata = { events: [], receipts: [] };

/**
 * Stores data in PostgreSQL, and serves it from memory. The one row of the `head` table holds the current version,
 * whose `tip` is a UUID that changes with each commit. If the tip in memory differs, this storage catches up by
 * applying the other replicas' commits from the `log` table.
 */
export class PostgresStorage implements Source, ReplicaCoordinator {
  readonly files = [];
  readonly newResourceLocation = 'saved';
  readonly stateFolder = undefined;
  readonly replicaCoordinator: ReplicaCoordinator = this;
  readonly #instanceId = randomUUID();
  readonly #tables: Tables;
  readonly #headFetchQueue = new SerialQueue();
  #contents: TableContents = { version: { revision: 0, tip: '' }, data: new Map(), rows: new RowMap() };
  #startingData: Data | undefined;
  #lock: WriteLock | undefined;
  #unwatch: (() => void) | undefined;
  #nextStateCheckAt = 0;

  constructor(
    private readonly database: Database,
    private readonly group: TableGroup,
    private readonly maxLogBytes: number,
  ) {
    this.#tables = getTables(database.workPool, database.schema, group);
  }

  get label(): string {
    return this.database.label;
  }

  get data(): Data {
    return this.#contents.data;
  }

  async startingData(): Promise<Data> {
    return this.#startingData ?? this.data;
  }

  async load(): Promise<void> {
    this.#contents = await this.#readConsistently((sql) => readTableContents(sql, this.#tables, this.label));
    this.#startingData ??= copyData(this.data);
  }

  async isCurrent(): Promise<boolean> {
    this.#triggerStateRefresh();
    const [head] = await this.#headFetchQueue.runCoalesced(this.#fetchHead);
    return head?.tip === this.#contents.version.tip;
  }

  async refresh(onCommit?: CommitListener): Promise<boolean> {
    const [heads, log] = await this.#fetchHeadAndLog();
    const { tip } = requireHead(heads, this.label);
    const { version: oldVersion, data, rows } = this.#contents;
    let hasReachedHead = oldVersion.tip === tip;
    for (const { parent: previousTip, entry, ...version } of log) {
      if (previousTip !== this.#contents.version.tip) break;
      const { changes, events } = this.#parseLogEntry(entry);
      applyChanges(data, changes);
      rows.apply(changes);
      this.#contents = { version, data, rows };
      hasReachedHead ||= version.tip === tip;
      onCommit?.(changes, events);
    }
    // The result is true only if the data has changed in a way that was not passed to `onCommit`.
    if (hasReachedHead) return !onCommit && this.#contents.version !== oldVersion;
    // The log does not lead to the current version, so reload everything. This happens if the log was pruned, or if the
    // rows were edited by hand or restored.
    const { missedCommits, contents } = await this.#readConsistently(async (sql) => ({
      missedCommits: await selectLog(sql, this.#tables, this.#contents.version),
      contents: await readTableContents(sql, this.#tables, this.label),
    }));
    const missedEvents = missedCommits.map(({ entry }) => this.#parseLogEntry(entry).events);
    this.#contents = contents;
    for (const events of missedEvents) onCommit?.([], events);
    return true;
  }

  async commit(plannedChanges: readonly Change[], { events, receipts } = NO_METADATA): Promise<void> {
    const lock = this.#heldLock;
    const { workPool, schema } = this.database;
    const { version: from, data, rows } = this.#contents;
    const changes = toTableChanges(data, plannedChanges);
    const entry = stringify({ changes, events } satisfies LogEntry as unknown as Json);
    // A revision is the total number of bytes ever written to the log, so that the log can be pruned by size.
    const to = { revision: from.revision + Buffer.byteLength(entry), tip: randomUUID() };
    const edits = new RowEdits();
    const undo = rows.apply(changes, edits);
    try {
      const sql = lock?.sql ?? workPool;
      const statements = buildCommitStatements(
        sql,
        this.#tables,
        { from, to, edits, entry, receipts },
        this.maxLogBytes,
      );
      const { text } = getParameterTypes(sql);
      statements.push(sql`select pg_notify(${text(schema)}, ${text(`${this.group} ${this.#instanceId}`)})`);
      await (lock?.commit(statements) ?? workPool.batch(statements));
    } catch (error) {
      undo();
      throw this.#toCommitError(error);
    }
    applyChanges(data, changes);
    this.#contents = { version: to, data, rows };
  }

  async close(): Promise<void> {
    this.#unwatch?.();
  }

  async runExclusively<T>(write: () => Promise<T>): Promise<T> {
    this.#triggerStateRefresh();
    // If the database was unreachable, check it first, because a check times out sooner than a save.
    if (this.database.isUnreachable) await this.isCurrent();
    const lock = await this.database.runWithRetry(() =>
      WriteLock.acquire(this.database, this.#tables).catch((error: unknown) =>
        Promise.reject(isWriteDenied(error) ? this.#toCommitError(error) : error),
      ),
    );
    this.#lock = lock;
    try {
      return await this.database.runWithPings(write);
    } finally {
      await lock.release();
    }
  }

  watch(onChange: () => void): void {
    this.#unwatch = this.database.changeWatcher.watch((sender) => {
      // `sender` is undefined for a poll. Otherwise it is the table group, followed by the writer's id after a commit.
      if (sender === undefined || (sender.startsWith(this.group) && !sender.endsWith(this.#instanceId))) onChange();
    });
  }

  keepCurrent(): () => void {
    return this.database.changeWatcher.keepActive();
  }

  async findReceipt(key: string): Promise<Json | undefined> {
    const [receipt] = await this.database.runQuickQuery(
      (sql) => sql<{ value: string }[]>`select value::text from ${this.#tables.receipts} where key = ${key}`,
    );
    return receipt && parseJsonColumn(receipt.value, this.label);
  }

  get #heldLock(): WriteLock | undefined {
    return this.#lock?.isOpen ? this.#lock : undefined;
  }

  readonly #fetchHead = (): Promise<readonly HeadRow[]> =>
    this.database.runQuickQuery((sql) => selectHead(sql, this.#tables));

  /**
   * Triggers a refresh of the server state, at most once a second. A replica polls only while a client waits for
   * changes. Without this trigger, a replica with no such client would not find the jobs that a stopped replica left.
   */
  #triggerStateRefresh(): void {
    if (this.group !== 'data' || performance.now() < this.#nextStateCheckAt) return;
    this.#nextStateCheckAt = performance.now() + STATE_CHECK_INTERVAL_MS;
    this.database.changeWatcher.wake('state' satisfies TableGroup);
  }

  #parseLogEntry(text: string): LogEntry {
    return parseJsonColumn(text, this.label) as unknown as LogEntry;
  }

  /** Runs `read` in a transaction in which the tables do not change. */
  #readConsistently<T>(read: (sql: ISql) => Promise<T>): Promise<T> {
    const lock = this.#heldLock;
    const { workPool } = this.database;
    return this.database.runWithRetry(() =>
      lock ? read(lock.sql) : (workPool.begin('isolation level repeatable read read only', read) as Promise<T>),
    );
  }

  async #fetchHeadAndLog(): Promise<[heads: readonly HeadRow[], log: readonly LogRow[]]> {
    const lock = this.#heldLock;
    const { version } = this.#contents;
    if (lock?.headRows[0]?.tip === version.tip) return [lock.headRows, []];
    const sql = lock?.sql ?? this.database.workPool;
    return this.database.runWithRetry(() =>
      sql.batch([selectHead(sql, this.#tables), selectLog(sql, this.#tables, version)]),
    );
  }

  /**
   * Converts a commit's error. If PostgreSQL rejected a statement, nothing was saved. Otherwise the outcome is unknown.
   */
  #toCommitError(error: unknown): Error {
    if (!isStatementError(error))
      return this.database.reportUnreachable(
        error,
        'The write may or may not have been saved. Check before you send it again.',
      );
    // If another commit came first, this commit's first statement sets `tip` to null, which the column rejects.
    if (error.column_name === 'tip') return new StaleDataError();
    return new Problem('save_failed', `Cannot save to ${this.label}: ${getErrorClause(error)}. Nothing was changed.`);
  }
}
