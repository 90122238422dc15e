import type { Fragment, ReservedSql } from 'postgres';
import type { Database } from './database.js';
import { getParameterTypes } from './parameter-types.js';
import { type HeadRow, selectHead } from './reads.js';
import type { Tables } from './tables.js';

/**
 * An open transaction that makes replicas write one at a time. It locks the only row of the `head` table, which holds
 * the current version of the data.
 */
export class WriteLock {
  #isOpen = true;
  readonly #heartbeat: NodeJS.Timeout;

  private constructor(
    readonly sql: ReservedSql,
    /** The rows of the `head` table when the lock was taken. There is exactly one, unless it was deleted. */
    readonly headRows: readonly HeadRow[],
    heartbeatMs: number,
  ) {
    this.#heartbeat = setInterval(() => void sql`select`.catch(() => undefined), heartbeatMs);
  }

  /**
   * Waits for the lock. PostgreSQL ends the transaction if it stays idle, so that a frozen or disconnected replica
   * cannot keep the lock. A heartbeat query keeps the transaction open for a replica that is only slow.
   */
  static async acquire({ workPool, checkTimeoutMs }: Database, tables: Tables): Promise<WriteLock> {
    const sql = await workPool.reserve();
    const { text } = getParameterTypes(sql);
    try {
      const [, , headRows] = await sql.batch([
        sql`begin isolation level read committed`,
        sql`select set_config('idle_in_transaction_session_timeout', ${text(String(2 * checkTimeoutMs))}, true)`,
        sql<HeadRow[]>`${selectHead(sql, tables)} for update`,
      ]);
      return new WriteLock(sql, headRows, checkTimeoutMs / 4);
    } catch (error) {
      await rollBack(sql);
      throw error;
    }
  }

  get isOpen(): boolean {
    return this.#isOpen;
  }

  /** Commits the statements. The lock is released even if they fail. */
  async commit(statements: readonly Fragment[]): Promise<void> {
    const { sql } = this;
    this.#close();
    await sql.batch([...statements, sql`commit`]).then(
      () => sql.release(),
      (error: unknown) => rollBack(sql).then(() => Promise.reject(error)),
    );
  }

  async release(): Promise<void> {
    if (!this.#isOpen) return;
    this.#close();
    await rollBack(this.sql);
  }

  #close(): void {
    this.#isOpen = false;
    clearInterval(this.#heartbeat);
  }
}

/** Rolls back and releases the connection. Errors are ignored, because a lost connection rolls back by itself. */
async function rollBack(sql: ReservedSql): Promise<void> {
  await sql`rollback`.catch(() => undefined);
  sql.release();
}
