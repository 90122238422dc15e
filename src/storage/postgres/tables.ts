import type { Helper, ISql, Sql } from 'postgres';
import { Problem, StartError, getSystemErrorCode } from '../../core/errors.js';

const TABLE_FORMAT_VERSION = 1;
const LOSSLESS_ENCODINGS = ['UTF8', 'SQL_ASCII'];
const DUPLICATE_TABLE = '42P07';
/**
 * A custom PostgreSQL setting that is `on` in this server's own transactions. A write without it is a manual edit, and
 * fires the trigger `note_edit`. The trigger changes `head.tip`, the UUID that identifies the current version of the
 * data, so that every replica reloads.
 */
export const SERVER_WRITE_SETTING = 'fake_server.is_writing';

/** The user's data and the server state have the same tables, each under its own prefix. */
const PREFIXES = { data: '', state: 'state_' };

export type TableGroup = keyof typeof PREFIXES;
/**
 * The SQL identifiers of one group's tables. `head` has one row, with the version of the table format and the current
 * version of the data. `resources` and `items` hold the data. `log` holds the recent commits, for other replicas.
 * `receipts` records the writes that jobs made.
 */
export type Tables = Readonly<Record<'head' | 'resources' | 'items' | 'log' | 'receipts', Helper<string, []>>>;

export function getTables(sql: ISql, schema: string, group: TableGroup): Tables {
  const getTable = (name: string): Helper<string, []> => sql.identifier(schema, PREFIXES[group] + name);
  return {
    head: getTable('head'),
    resources: getTable('resources'),
    items: getTable('items'),
    log: getTable('log'),
    receipts: getTable('receipts'),
  };
}

/**
 * Values have the column type `json`, which preserves their text. Resource names are also stored as `json`, because the
 * type `text` cannot hold every character. A collection has a null `resources.value`, and its items are rows of
 * `items`, sorted by `place`. In `log`, `parent` is the `tip` that the commit was based on.
 */
function buildTableDefinitions(schema: string, prefix: string): string {
  /** What comes before the name of each table and function, as in `"fake_server".state_`. */
  const qualifier = `"${schema}".${prefix}`;
  const buildEditTrigger = (table: string): string => `
    create trigger note_edit before insert or update or delete or truncate on ${qualifier}${table}
      when (current_setting('${SERVER_WRITE_SETTING}', true) is distinct from 'on') execute function ${qualifier}note_edit();`;
  return `
    create table ${qualifier}head (format integer primary key, revision bigint not null, tip uuid not null);
    create table ${qualifier}resources (
      id bigint primary key,
      name json not null check (json_typeof(name) = 'string'),
      value json check (json_typeof(value) <> 'array')
    );
    create table ${qualifier}items (resource bigint, place bigint, value json not null, primary key (resource, place));
    create table ${qualifier}log (revision bigint primary key, parent uuid not null, tip uuid not null, entry text not null);
    create table ${qualifier}receipts (key text primary key, revision bigint not null, value json not null);
    create index on ${qualifier}receipts (revision);
    create function ${qualifier}note_edit() returns trigger language plpgsql
      as 'begin update ${qualifier}head set tip = gen_random_uuid(); return null; end';
    ${buildEditTrigger('resources')}
    ${buildEditTrigger('items')}
    insert into ${qualifier}head values (${TABLE_FORMAT_VERSION}, 0, gen_random_uuid());`;
}

export function requireSupportedFormat(format: number, label: string): void {
  if (format !== TABLE_FORMAT_VERSION)
    throw new Problem('source_unreadable', `${label} has format ${format}, which needs a newer fake-server.`);
}

/** Takes an advisory lock until the transaction ends, so that only one of several starting replicas creates tables. */
export async function lockSchema(transaction: ISql, schema: string): Promise<void> {
  await transaction`select pg_advisory_xact_lock(hashtext(${`fake-server ${schema}`}::text))`;
}

/** Creates the schema and its tables if they are missing. */
export async function createTables(sql: Sql, schema: string, label: string): Promise<void> {
  const [{ encoding }] = await sql<[{ encoding: string }]>`select current_setting('server_encoding') as encoding`;
  if (!LOSSLESS_ENCODINGS.includes(encoding))
    throw new StartError(
      `${label} has the encoding ${encoding}, which would change or refuse some text. It needs UTF8.`,
    );
  await sql
    .begin('isolation level read committed', async (transaction) => {
      await lockSchema(transaction, schema);
      const [existingSchema] = await transaction<{ hasTables: boolean }[]>`
        select exists (select from pg_class where relnamespace = n.oid and relname = 'state_head') as "hasTables"
        from pg_namespace n where nspname = ${schema}`;
      if (existingSchema?.hasTables) return;
      // "Create schema if not exists" would need the CREATE privilege even if the schema exists.
      if (!existingSchema) await transaction`create schema ${sql.identifier(schema)}`;
      for (const prefix of Object.values(PREFIXES)) await transaction.unsafe(buildTableDefinitions(schema, prefix));
    })
    .catch((error: unknown) => {
      if (getSystemErrorCode(error) !== DUPLICATE_TABLE) throw error;
      throw new StartError(`${label} holds tables of another program. Name a schema of its own in DataStore.Schema.`);
    });
}
