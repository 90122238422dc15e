import type { ISql } from 'postgres';
import { requireHeap } from '../../core/heap.js';
import type {
  Archive,
  ArchiveKind,
  CopyContent,
  CopyInfo,
  CopyInfoFactory,
  SerializedCopy,
} from '../archive/archive.js';
import { HEAP_BYTES_PER_CHARACTER, serializeCopy } from '../archive/copy-format.js';
import { countBytes, joinChunks } from '../file/chunks.js';
import type { Database } from './database.js';
import { OptionalTable } from './optional-table.js';

const TABLE = 'archive_v1';

/** Creates the table if it is missing. */
export function createArchiveTable(database: Database): Promise<void> {
  return new OptionalTable(database, TABLE, 'copies').create(
    'kind text, id text, info json not null, data text not null, credentials text, primary key (kind, id)',
  );
}

/** Stores snapshots or backups in a table that replicas share. They are read from it on demand, and never cached. */
export class PostgresArchive<Info extends CopyInfo> implements Archive<Info> {
  readonly #table: OptionalTable;

  /** With a `transaction`, every query runs in it. */
  constructor(
    private readonly database: Database,
    private readonly kind: ArchiveKind,
    transaction?: ISql,
  ) {
    this.#table = new OptionalTable(database, TABLE, kind, transaction);
  }

  async list(): Promise<Info[]> {
    const rows = await this.#table.select<{ info: string }>(
      (sql) => sql`select info::text from ${this.#table.identifier} where kind = ${this.kind} order by id`,
    );
    return rows.map(({ info }) => JSON.parse(info) as Info);
  }

  async read(id: string): Promise<SerializedCopy | undefined> {
    const [size] = await this.#table.select<{ bytes: number }>(
      (sql) =>
        sql`select octet_length(data) as bytes from ${this.#table.identifier} where kind = ${this.kind} and id = ${id}`,
    );
    // Check the heap first, because the driver returns the whole `data` column as one string.
    requireHeap(HEAP_BYTES_PER_CHARACTER * (size?.bytes ?? 0), this.describeLocation(id));
    const [row] = await this.#table.select<{ data: string; credentials: string | null }>(
      (sql) => sql`select data, credentials from ${this.#table.identifier} where kind = ${this.kind} and id = ${id}`,
    );
    if (!row) return undefined;
    return { data: [Buffer.from(row.data)], credentials: row.credentials ? [Buffer.from(row.credentials)] : undefined };
  }

  async add(id: string, content: CopyContent, createInfo: CopyInfoFactory<Info>): Promise<Info> {
    const info = await createInfo();
    const { data, credentials } = await serializeCopy(content);
    // Check the heap first, because the driver needs the whole `data` value as one string.
    requireHeap(HEAP_BYTES_PER_CHARACTER * countBytes(data), 'Saving a copy of the data');
    // The `where` clause makes it safe to send this insert again after a lost connection.
    // The `returning` clause makes this insert durable even if the database has `synchronous_commit` off.
    await this.#table.write(
      (sql) => sql`
        insert into ${this.#table.identifier}
        select ${this.kind}::text, ${id}::text, ${JSON.stringify(info)}::text::json,
          ${joinChunks(data).toString()}::text, ${credentials ? joinChunks(credentials).toString() : null}::text
        where not exists (select from ${this.#table.identifier} where kind = ${this.kind} and id = ${id})
        returning case when current_setting('synchronous_commit') = 'off' then set_config('synchronous_commit', 'on', true) end`,
    );
    return info;
  }

  async remove(id: string): Promise<void> {
    await this.#table.write(
      (sql) => sql`delete from ${this.#table.identifier} where kind = ${this.kind} and id = ${id}`,
    );
  }

  describeLocation(id: string): string {
    return `the row ${id} of the table ${this.database.schema}.${TABLE}`;
  }
}
