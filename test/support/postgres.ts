import { randomUUID } from 'node:crypto';
import postgres from 'postgres';
import { onTestFinished } from 'vitest';
import { startPgBouncer } from '../../scripts/scratch-pgbouncer.js';
import { startPostgres } from '../../scripts/scratch-postgres.js';
import { jsonFromJs } from '../../src/core/json/from-js.js';
import { stringify } from '../../src/core/json/stringify.js';
import { folderWith } from './folder.js';

export const IS_ON_POSTGRES = process.env.STORE === 'postgres';

const { TEST_DATABASE_URL, TEST_POOLER_URL } = process.env;

/** A PgBouncer that lasts for one test. Returns its URL. */
export async function scratchPooler(databaseUrl = TEST_DATABASE_URL, settings = {}) {
  const { url, remove } = await startPgBouncer(databaseUrl, settings);
  onTestFinished(remove);
  return url;
}

/** A database server for one test to stop and start. If the run uses a pooler, so does its `url`. */
export async function scratchDatabase() {
  const database = await startPostgres();
  onTestFinished(database.remove);
  return TEST_POOLER_URL ? { ...database, url: await scratchPooler(database.url) } : database;
}

/** A schema that lasts for one test. `url` is for the servers. `sql` connects directly, and looks for tables there. */
export function scratchSchema(url = TEST_POOLER_URL ?? TEST_DATABASE_URL!) {
  const schema = `test_${randomUUID().replaceAll('-', '')}`;
  const sql = postgres(TEST_DATABASE_URL!, {
    max: 2,
    onnotice: false,
    backoff: 0.1,
    connection: { search_path: schema },
  });
  onTestFinished(() => sql`drop schema if exists ${sql(schema)} cascade`.finally(() => sql.end()).then(() => {}));
  /** Library options that put a server there, with `data` as its seed. */
  const optionsWith = ({ data, settings = {}, ...options }: any = {}) => ({
    store: url,
    seed: data && folderWith({ 'db.json': stringify(jsonFromJs(data, { subject: 'data', maxDepth: 200 })) }).path(),
    settings: { ...settings, DataStore: { ...settings.DataStore, Schema: schema } },
    ...options,
  });
  return { url, schema, sql, optionsWith, flags: ['--store', url, `--DataStore:Schema=${schema}`] };
}
