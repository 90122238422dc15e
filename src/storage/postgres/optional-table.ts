import type { Helper, ISql } from 'postgres';
import { getErrorClause, Problem } from '../../core/errors.js';
import type { Database } from './database.js';
import { isMissingTable, isStatementError } from './postgres-errors.js';
import { lockSchema } from './tables.js';

/** An extra table, such as that of the uploads, which may not exist yet. The user's data can be served without it. */
export class OptionalTable {
  readonly identifier: Helper<string, []>;

  /** `contentsLabel` names what the table holds, for error messages. With a `transaction`, every query runs in it. */
  constructor(
    private readonly database: Database,
    private readonly name: string,
    private readonly contentsLabel: string,
    private readonly transaction?: ISql,
  ) {
    this.identifier = database.workPool.identifier(database.schema, name);
  }

  /** Creates the table if it is missing. `columns` is the SQL of its column definitions. */
  async create(columns: string): Promise<void> {
    const { workPool, schema } = this.database;
    await workPool.begin('isolation level read committed', async (sql) => {
      await lockSchema(sql, schema);
      // "Create table if not exists" would need the CREATE privilege even if the table exists.
      const existingTables = await sql`
        select from pg_class c join pg_namespace n on n.oid = c.relnamespace
        where nspname = ${schema} and relname = ${this.name}`;
      if (existingTables.length === 0) await sql.unsafe(`create table "${schema}".${this.name} (${columns})`);
    });
  }

  /** Returns no rows if the table is missing. */
  select<Row>(query: (sql: ISql) => PromiseLike<readonly unknown[]>): Promise<readonly Row[]> {
    return this.#run('source_unreadable', async (sql) => {
      try {
        return (await query(sql)) as readonly Row[];
      } catch (error) {
        if (isMissingTable(error)) return [];
        throw error;
      }
    });
  }

  /** The query must be idempotent, because it is sent again after a lost connection. */
  async write(query: (sql: ISql) => PromiseLike<unknown>): Promise<void> {
    await this.#run('save_failed', query);
  }

  /**
   * Runs a query. If PostgreSQL rejects it, as for a missing privilege, this throws a `Problem` with `code`, and the
   * database is not marked as unreachable.
   */
  #run<T>(code: 'source_unreadable' | 'save_failed', query: (sql: ISql) => PromiseLike<T>): Promise<T> {
    const { database } = this;
    return database.runWithRetry(async () => {
      try {
        return await query(this.transaction ?? database.workPool);
      } catch (error) {
        if (!isStatementError(error)) throw error;
        throw new Problem(
          code,
          `Cannot use the ${this.contentsLabel} in ${database.label}: ${getErrorClause(error)}.`,
          {
            hint: `Grant the database user the same rights on the table ${this.name} as on the others, or let it create that table.`,
          },
        );
      }
    });
  }
}
