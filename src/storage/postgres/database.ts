import { setTimeout as sleep } from 'node:timers/promises';
import type { Sql } from 'postgres';
import { getErrorClause, Problem, StartError } from '../../core/errors.js';
import { SerialQueue } from '../../core/serial-queue.js';
import { UnreachableError } from '../../core/store/storage.js';
import { ChangeWatcher } from './change-watcher.js';
import { getDatabaseLabel, createPool } from './connect.js';
import { type DatabaseUrl, parseDatabaseUrl } from './database-url.js';
import {
  unwrapConnectionError,
  isDroppedConnection,
  isMissingTable,
  isDatabaseStarting,
  isTimeoutError,
} from './postgres-errors.js';
import { negotiateConnection } from './negotiate.js';
import { createTables } from './tables.js';

interface DatabaseOptions {
  readonly url: string;
  readonly schema: string;
  readonly timeoutMs: number;
  readonly warn: (message: string) => void;
}

const MAX_CHECK_TIMEOUT_MS = 5000;
const START_RETRY_MS = 200;
/** How often the database is pinged while a load or a save is under way. */
const PING_INTERVAL_MS = 1000;
const MAX_WORK_CONNECTIONS = 3;

/** Owns the PostgreSQL connection pools, and tracks whether the database is reachable. */
export class Database {
  readonly label: string;
  readonly schema: string;
  /** The time limit for operations that are quick on a healthy database. */
  readonly checkTimeoutMs: number;
  readonly changeWatcher: ChangeWatcher;
  #url: DatabaseUrl;
  /**
   * The pool for quick queries, such as the check for changes before each read. It has short timeouts, and never queues
   * behind a save.
   */
  #checkPool: Sql;
  #workPool: Sql;
  readonly #pingQueue = new SerialQueue();
  #isUnreachable = false;
  #isClosed = false;

  constructor(private readonly options: DatabaseOptions) {
    const { url, schema, timeoutMs, warn } = options;
    this.checkTimeoutMs = Math.min(timeoutMs, MAX_CHECK_TIMEOUT_MS);
    this.#url = parseDatabaseUrl(url, schema, warn);
    this.#checkPool = this.#createCheckPool();
    this.#workPool = this.#createWorkPool();
    this.label = getDatabaseLabel(this.#workPool, schema);
    this.schema = schema;
    this.changeWatcher = new ChangeWatcher(schema, () => (this.#canListen ? this.#createCheckPool() : undefined));
  }

  /** The pool for loading and saving. */
  get workPool(): Sql {
    return this.#workPool;
  }

  get isUnreachable(): boolean {
    return this.#isUnreachable;
  }

  async open(): Promise<void> {
    const giveUpAt = Date.now() + 2 * this.checkTimeoutMs;
    for (let attempt = 0; ; attempt++) {
      try {
        this.#url = await negotiateConnection(this.#url, (url) => this.#createCheckPool(url), this.options.warn);
        await this.#endPools();
        this.#checkPool = this.#createCheckPool();
        this.#workPool = this.#createWorkPool();
        return await createTables(this.workPool, this.schema, this.label);
      } catch (error) {
        if (error instanceof StartError) throw error;
        if (!isDatabaseStarting(error) || Date.now() > giveUpAt)
          throw new StartError(`Cannot use ${this.label}: ${getErrorClause(error)}.`);
        if (attempt === 0) this.options.warn(`Waiting for ${this.label}: ${getErrorClause(error)}.`);
        await sleep(START_RETRY_MS);
      }
    }
  }

  /** Runs a quick query. A timeout also aborts the running loads and saves, whose own timeouts are far longer. */
  runQuickQuery<T>(query: (sql: Sql) => PromiseLike<T>): Promise<T> {
    return this.#runAndTrackHealth(async () => {
      try {
        return await query(this.#checkPool);
      } catch (error) {
        if (isTimeoutError(error) && !this.#isClosed) {
          void this.#workPool.end({ timeout: 0 });
          this.#workPool = this.#createWorkPool();
        }
        throw error;
      }
    });
  }

  /** Runs queries that are safe to repeat, and retries them if their connection was dropped. */
  runWithRetry<T>(queries: () => PromiseLike<T>): Promise<T> {
    return this.runWithPings(() => this.#runAndTrackHealth(queries));
  }

  /** Runs `task`, and pings the database meanwhile. If a ping times out, the task's queries are aborted early. */
  async runWithPings<T>(task: () => Promise<T>): Promise<T> {
    const timer = setInterval(
      () => void this.#pingQueue.runCoalesced(this.#ping).catch(() => undefined),
      PING_INTERVAL_MS,
    );
    try {
      return await task();
    } finally {
      clearInterval(timer);
    }
  }

  /** Marks the database as unreachable, warns once for each outage, and returns the error to throw. */
  reportUnreachable(
    error: unknown,
    hint = 'Nothing was changed. The server goes on by itself once it answers.',
  ): Problem {
    const detail = `Cannot use ${this.label}: ${getErrorClause(unwrapConnectionError(error))}.`;
    if (!this.#isUnreachable && !this.#isClosed) this.options.warn(`${detail} Requests get 503 meanwhile.`);
    this.#isUnreachable = true;
    if (!isMissingTable(error)) return new UnreachableError(detail, hint);
    return new UnreachableError(detail, 'Restore its tables, or restart the replicas to create new ones.');
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([this.changeWatcher.close(), this.#endPools()]);
  }

  /**
   * LISTEN needs a connection of its own, in addition to those of the work pool and the one of the check pool. It does
   * not work behind a connection pooler such as PgBouncer, which hands the listening session to other clients.
   */
  get #canListen(): boolean {
    return !this.#url.isBehindPooler && this.#url.maxConnections > MAX_WORK_CONNECTIONS + 1;
  }

  readonly #ping = (): Promise<unknown> => this.runQuickQuery((sql) => sql`select`);

  /** Runs the queries, retries on a dropped connection, and records whether the database is reachable. */
  async #runAndTrackHealth<T>(queries: () => PromiseLike<T>): Promise<T> {
    const retryUntil = performance.now() + this.checkTimeoutMs / 4;
    for (let attempt = 0; ; attempt++) {
      try {
        const result = await queries();
        if (this.#isUnreachable) this.options.warn(`${this.label} answers again.`);
        this.#isUnreachable = false;
        return result;
      } catch (error) {
        if (error instanceof Problem) throw error;
        // Allow one retry for each connection, because all of them may have been dropped unnoticed while idle.
        const mayRetry = !this.#isUnreachable && attempt < MAX_WORK_CONNECTIONS && performance.now() < retryUntil;
        if (!mayRetry || !isDroppedConnection(error)) throw this.reportUnreachable(error);
      }
    }
  }

  async #endPools(): Promise<void> {
    await Promise.all([this.#checkPool.end({ timeout: 1 }), this.#workPool.end({ timeout: 1 })]);
  }

  /**
   * The connect timeout is shorter than the query and queue timeouts, so that a failure to connect is reported as such.
   */
  get #connectTimeoutMs(): number {
    return this.#url.connectTimeoutMs ?? this.checkTimeoutMs / 2;
  }

  /** The time limit of a quick query. It includes the connect timeout, because the query may first have to connect. */
  get #quickQueryTimeoutMs(): number {
    return this.#connectTimeoutMs + this.checkTimeoutMs / 2;
  }

  #createCheckPool(url = this.#url): Sql {
    const limitMs = this.#quickQueryTimeoutMs;
    return createPool(url, {
      connections: 1,
      connectTimeoutMs: this.#connectTimeoutMs,
      queueTimeoutMs: limitMs,
      queryTimeoutMs: limitMs,
    });
  }

  #createWorkPool(): Sql {
    const limitMs = Math.max(this.options.timeoutMs, this.#quickQueryTimeoutMs);
    const { maxConnections, queryTimeoutMs = limitMs, queueTimeoutMs = limitMs } = this.#url;
    const connections = Math.min(maxConnections - 1, MAX_WORK_CONNECTIONS);
    return createPool(this.#url, {
      connections,
      connectTimeoutMs: this.#connectTimeoutMs,
      queueTimeoutMs,
      queryTimeoutMs,
    });
  }
}
