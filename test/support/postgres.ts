import { randomUUID } from 'node:crypto';
import postgres from 'postgres';
import { onTestFinished } from 'vitest';
import { jsonFromJs } from '../../src/core/json/from-js.js';
import { stringify } from '../../src/core/json/stringify.js';
import { folderWith } from './folder.js';

export const IS_ON_POSTGRES = process.env.STORE === 'postgres';

/** A schema that lasts for one test. `sql` looks for tables there. */
export function scratchSchema(url = process.env.TEST_DATABASE_URL!) {
  const schema = `test_${randomUUID().replaceAll('-', '')}`;
  const sql = postgres(url, { max: 2, onnotice: false, backoff: 0.1, connection: { search_path: schema } });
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
