import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Sql } from 'postgres';
import { clauseOf, Problem, StartError, systemCodeOf } from '../../core/errors.js';
import { UnreachableError } from '../../core/store/storage.js';
import { labelOf, poolFor } from './connect.js';
import { createTables } from './tables.js';

interface DatabaseOptions {
  readonly url: string;
  readonly schema: string;
  readonly timeoutMs: number;
  readonly warn: (message: string) => void;
}

const LONGEST_CHECK_MS = 5000;
const START_RETRY_MS = 200;
/** Notifications get lost with a connection, and some poolers pass on none. */
const POLL_MS = 1000;
/** A database that is starting along with the server gives these. */
const NOT_UP_YET = new Set(['ECONNREFUSED', 'ECONNRESET', 'CONNECTION_CLOSED', 'CONNECT_TIMEOUT', '57P03']);
const SILENCE = new Set(['QUERY_TIMEOUT', 'QUEUE_TIMEOUT', 'CONNECT_TIMEOUT', 'CANCEL_UNANSWERED']);
const UNDEFINED_TABLE = '42P01';

/** The connections to PostgreSQL, and whether it is there. */
export class Database {
  readonly label: string;
  readonly schema: string;
  /** How long anything may take that is quick on a database that is well. */
  readonly checkMs: number;
  /** For the look that precedes each read. It never waits behind a save, and gives up soon. */
  readonly #checks: Sql;
  #work: Sql;
  readonly #wakers = new EventEmitter();
  #poll: NodeJS.Timeout | undefined;
  #isAway = false;
  #isClosed = false;

  constructor(private readonly options: DatabaseOptions) {
    const { url, schema, timeoutMs } = options;
    this.checkMs = Math.min(timeoutMs, LONGEST_CHECK_MS);
    this.#checks = poolFor(url, { connections: 1, connectMs: this.checkMs, queryMs: this.checkMs });
    this.#work = this.#newWorkPool();
    [this.label, this.schema] = [labelOf(this.#work, schema), schema];
  }

  /** For loading and saving. */
  get work(): Sql {
    return this.#work;
  }

  get isAway(): boolean {
    return this.#isAway;
  }

  async open(): Promise<void> {
    const giveUpAt = Date.now() + 2 * this.checkMs;
    for (let attempt = 0; !this.#poll; attempt++) {
      try {
        await createTables(this.work, this.schema, this.label);
        const wake = (sender?: string): void => void this.#wakers.emit('wake', sender);
        await this.#checks.listen(this.schema, wake, () => wake());
        this.#poll = setInterval(wake, POLL_MS).unref();
      } catch (error) {
        if (error instanceof StartError) throw error;
        if (!NOT_UP_YET.has(systemCodeOf(error)!) || Date.now() > giveUpAt)
          throw new StartError(`Cannot use ${this.label}: ${clauseOf(error)}.`);
        if (attempt === 0) this.options.warn(`Waiting for ${this.label}: ${clauseOf(error)}.`);
        await sleep(START_RETRY_MS);
      }
    }
  }

  /** `wake` hears who sent a notification, if one was the cause. Gives the way to stop. */
  watch(wake: (sender: string | undefined) => void): () => void {
    this.#wakers.on('wake', wake);
    return () => this.#wakers.off('wake', wake);
  }

  /** For a quick query. If it meets silence, a save that is under way would wait far longer, and is given up too. */
  check<T>(query: (sql: Sql) => PromiseLike<T>): Promise<T> {
    return this.reach(async () => {
      try {
        return await query(this.#checks);
      } catch (error) {
        if (SILENCE.has(systemCodeOf(error)!) && !this.#isClosed) {
          void this.#work.end({ timeout: 0 });
          this.#work = this.#newWorkPool();
        }
        throw error;
      }
    });
  }

  /** For queries that change nothing. */
  async reach<T>(queries: () => PromiseLike<T>): Promise<T> {
    let result: T;
    try {
      result = await queries();
    } catch (error) {
      throw error instanceof Problem ? error : this.unreachable(error);
    }
    if (this.#isAway) this.options.warn(`${this.label} answers again.`);
    this.#isAway = false;
    return result;
  }

  unreachable(error: unknown, hint = 'Nothing was changed. The server goes on by itself once it answers.'): Problem {
    const detail = `Cannot use ${this.label}: ${clauseOf(error)}.`;
    if (!this.#isAway && !this.#isClosed) this.options.warn(`${detail} Requests get 503 meanwhile.`);
    this.#isAway = true;
    const isDropped = systemCodeOf(error) === UNDEFINED_TABLE;
    return new UnreachableError(
      detail,
      isDropped ? 'Restore its tables, or restart the replicas to create new ones.' : hint,
    );
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearInterval(this.#poll);
    await Promise.all([this.#checks.end({ timeout: 1 }), this.work.end({ timeout: 1 })]);
  }

  #newWorkPool(): Sql {
    return poolFor(this.options.url, { connections: 3, connectMs: this.checkMs, queryMs: this.options.timeoutMs });
  }
}
