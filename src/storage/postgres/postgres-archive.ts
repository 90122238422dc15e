import type { Helper, ISql } from 'postgres';
import { getErrorClause, Problem } from '../../core/errors.js';
import { requireHeap } from '../../core/heap.js';
import type { Archive, ArchiveKind, CopyContent, CopyInfo, SerializedCopy } from '../archive/archive.js';
import { HEAP_BYTES_PER_CHARACTER, serializeCopy } from '../archive/copy-format.js';
import type { Database } from './database.js';
import { isMissingTable, isStatementError } from './failures.js';
import { lockSchema } from './tables.js';

const TABLE = 'archive_v1';

/** Creates the table if it is missing. */
export async function createArchiveTable({ work, schema }: Database): Promise<void> {
  await work.begin('isolation level read committed', async (sql) => {
    await lockSchema(sql, schema);
    // "Create table if not exists" would need the CREATE privilege even if the table exists.
    const found = await sql`
      select from pg_class c join pg_namespace n on n.oid = c.relnamespace
      where nspname = ${schema} and relname = ${TABLE}`;
    if (found.length > 0) return;
    await sql`create table ${sql.identifier(schema, TABLE)} (
      kind text, id text, info json not null, data text not null, credentials text, primary key (kind, id))`;
  });
}

/** Stores copies in a table that replicas share. Copies bypass the commit log, and are not cached in memory. */
export class PostgresArchive<Info extends CopyInfo> implements Archive<Info> {
  readonly #table: Helper<string, []>;

  /** With a `transaction`, every query runs in it. */
  constructor(
    private readonly database: Database,
    private readonly kind: ArchiveKind,
    private readonly transaction?: ISql,
  ) {
    this.#table = database.work.identifier(database.schema, TABLE);
  }

  async list(): Promise<Info[]> {
    const rows = await this.#select<{ info: string }>(
      (sql) => sql`select info::text from ${this.#table} where kind = ${this.kind} order by id`,
    );
    return rows.map(({ info }) => JSON.parse(info) as Info);
  }

  async read(id: string): Promise<SerializedCopy | undefined> {
    const [size] = await this.#select<{ bytes: number }>(
      (sql) => sql`select octet_length(data) as bytes from ${this.#table} where kind = ${this.kind} and id = ${id}`,
    );
    // The driver returns the column as one string.
    requireHeap(HEAP_BYTES_PER_CHARACTER * (size?.bytes ?? 0), this.locate(id));
    const [row] = await this.#select<{ data: string; credentials: string | null }>(
      (sql) => sql`select data, credentials from ${this.#table} where kind = ${this.kind} and id = ${id}`,
    );
    if (!row) return undefined;
    return { data: Buffer.from(row.data), credentials: row.credentials ? Buffer.from(row.credentials) : undefined };
  }

  /** The insert is idempotent, because a query is sent again after a lost connection. */
  async add(info: Info, content: CopyContent): Promise<void> {
    const { data, credentials } = await serializeCopy(content);
    // The driver takes the column as one string.
    requireHeap(HEAP_BYTES_PER_CHARACTER * data.length, 'Saving a copy of the data');
    await this.#run(
      'save_failed',
      (sql) => sql`
        insert into ${this.#table}
        select ${this.kind}::text, ${info.id}::text, ${JSON.stringify(info)}::text::json,
          ${data.toString()}::text, ${credentials?.toString() ?? null}::text
        where not exists (select from ${this.#table} where kind = ${this.kind} and id = ${info.id})
        returning case when current_setting('synchronous_commit') = 'off' then set_config('synchronous_commit', 'on', true) end`,
    );
  }

  async remove(id: string): Promise<void> {
    await this.#run('save_failed', (sql) => sql`delete from ${this.#table} where kind = ${this.kind} and id = ${id}`);
  }

  locate(id: string): string {
    return `the row ${id} of the table ${this.database.schema}.${TABLE}`;
  }

  /** Returns no rows if the table is missing. It is missing until a replica with the right to create it has started. */
  #select<Row>(query: (sql: ISql) => PromiseLike<readonly unknown[]>): Promise<readonly Row[]> {
    return this.#run('source_unreadable', async (sql) => {
      try {
        return (await query(sql)) as readonly Row[];
      } catch (error) {
        if (isMissingTable(error)) return [];
        throw error;
      }
    });
  }

  /** An error that PostgreSQL reports, such as a missing privilege, does not mark the database as unreachable. */
  #run<T>(code: 'source_unreadable' | 'save_failed', query: (sql: ISql) => PromiseLike<T>): Promise<T> {
    const { database } = this;
    return database.runWithRetry(async () => {
      try {
        return await query(this.transaction ?? database.work);
      } catch (error) {
        if (!isStatementError(error)) throw error;
        throw new Problem(code, `Cannot use the ${this.kind} in ${database.label}: ${getErrorClause(error)}.`, {
          hint: `Grant the database user the same rights on the table ${TABLE} as on the others, or let it create that table at the start.`,
        });
      }
    });
  }
}
