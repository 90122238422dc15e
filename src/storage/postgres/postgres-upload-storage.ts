import { Lazy } from '../../core/lazy.js';
import type { UploadInfo, UploadStorage } from '../uploads/upload-storage.js';
import type { Database } from './database.js';
import { OptionalTable } from './optional-table.js';

/** Stores uploads in a table that replicas share. The first upload creates the table. */
export class PostgresUploadStorage implements UploadStorage {
  readonly isShared = true;
  readonly #table: OptionalTable;
  readonly #tableCreation = new Lazy(() =>
    this.#table.create('id text primary key, info json not null, content bytea not null'),
  );

  constructor(database: Database) {
    this.#table = new OptionalTable(database, 'uploads_v1', 'uploads');
  }

  async list(): Promise<UploadInfo[]> {
    const rows = await this.#table.select<{ info: string }>(
      (sql) => sql`select info::text from ${this.#table.identifier}`,
    );
    return rows.map(({ info }) => JSON.parse(info) as UploadInfo);
  }

  async find(id: string): Promise<UploadInfo | undefined> {
    const [row] = await this.#table.select<{ info: string }>(
      (sql) => sql`select info::text from ${this.#table.identifier} where id = ${id}`,
    );
    return row && (JSON.parse(row.info) as UploadInfo);
  }

  async read(id: string, start: number, length: number): Promise<Buffer | undefined> {
    const [row] = await this.#table.select<{ part: Buffer }>(
      (sql) => sql`
        select substring(content from ${start + 1}::integer for ${length}::integer) as part
        from ${this.#table.identifier} where id = ${id}`,
    );
    return row?.part;
  }

  /**
   * This insert does not force `synchronous_commit`. The data write that stores the file's URL comes later and does
   * force it, which flushes this insert to disk too.
   */
  async add(info: UploadInfo, content: Buffer): Promise<void> {
    await this.#table
      .write(async (sql) => {
        await this.#tableCreation.get();
        await sql`
        insert into ${this.#table.identifier}
        values (${info.id}::text, ${JSON.stringify(info)}::text::json, ${content}::bytea) on conflict do nothing`;
      })
      .catch((error: unknown) => {
        // Someone may have dropped the table, so let the next upload create it again.
        this.#tableCreation.reset();
        throw error;
      });
  }

  remove(id: string): Promise<void> {
    return this.#table.write((sql) => sql`delete from ${this.#table.identifier} where id = ${id}`);
  }
}
