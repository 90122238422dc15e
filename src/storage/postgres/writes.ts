import type { Fragment, ISql } from 'postgres';
import { stringify } from '../../core/json/stringify.js';
import type { Receipt } from '../../core/store/storage.js';
import { getParameterTypes } from './parameter-types.js';
import type { DataVersion } from './reads.js';
import type { RowEdits } from './row-map.js';
import { SERVER_WRITE_SETTING, type Tables } from './tables.js';

const ROWS_PER_INSERT = 5000;
/** Old rows of `log` and `receipts` are deleted this many times per `maxLogBytes` of writes, not with each commit. */
const PRUNES_PER_FULL_LOG = 16;
const MIN_RECEIPTS_TO_KEEP = 10_000;

interface Commit {
  readonly from: DataVersion;
  readonly to: DataVersion;
  readonly edits: RowEdits;
  /** The changes and events as JSON text, for the `log` table. */
  readonly entry: string;
  readonly receipts: readonly Receipt[];
}

function buildResourceStatements(sql: ISql, { resources, items }: Tables, edits: RowEdits): Fragment[] {
  if (edits.resources.size === 0) return [];
  const { bigints, texts } = getParameterTypes(sql);
  const ids = bigints([...edits.resources.keys()]);
  const written = [...edits.resources].flatMap(([id, row]) => (row ? [{ id, ...row }] : []));
  return [
    sql`delete from ${items} where resource = any(${ids})`,
    sql`delete from ${resources} where id = any(${ids})`,
    sql`insert into ${resources} select id, name::json, value::json from unnest(
      ${bigints(written.map(({ id }) => id))},
      ${texts(written.map(({ name }) => stringify(name)))},
      ${texts(written.map(({ value }) => (value === undefined ? null : stringify(value))))}
    ) as given (id, name, value)`,
  ];
}

/** The column `place` is an item's sort key within its collection. With `resource`, it identifies the item's row. */
function* buildItemStatements(sql: ISql, { items }: Tables, edits: RowEdits): Generator<Fragment> {
  const { bigint, bigints, texts } = getParameterTypes(sql);
  for (const [resource, values] of edits.items) {
    const allPlaces = [...values.keys()];
    const deleted = allPlaces.filter((place) => values.get(place) === undefined);
    const written = allPlaces.filter((place) => values.get(place) !== undefined);
    if (deleted.length > 0)
      yield sql`delete from ${items} where resource = ${bigint(resource)} and place = any(${bigints(deleted)})`;
    for (let start = 0; start < written.length; start += ROWS_PER_INSERT) {
      const places = written.slice(start, start + ROWS_PER_INSERT);
      yield sql`
        insert into ${items} select ${bigint(resource)}, place, value::json
        from unnest(${bigints(places)}, ${texts(places.map((place) => stringify(values.get(place)!)))}) as given (place, value)
        on conflict (resource, place) do update set value = excluded.value`;
    }
  }
}

function buildPruneStatements(
  sql: ISql,
  { log, receipts }: Tables,
  { from, to }: Commit,
  maxLogBytes: number,
): Fragment[] {
  // A revision is the total number of bytes ever written to `log`, so it has the same unit as `maxLogBytes`.
  const getPruningStep = ({ revision }: DataVersion): number =>
    Math.floor((revision * PRUNES_PER_FULL_LOG) / maxLogBytes);
  if (getPruningStep(from) === getPruningStep(to)) return [];
  return [
    sql`delete from ${log} where revision <= ${to.revision - maxLogBytes}`,
    sql`delete from ${receipts}
      where revision < (select revision from ${receipts} order by revision desc offset ${MIN_RECEIPTS_TO_KEEP} limit 1)`,
  ];
}

/**
 * Builds the statements of one transaction. The only row of the table `head` identifies the current version of the data
 * by the UUID in its column `tip`. If that version is no longer `commit.from`, the first statement sets `tip` to null.
 * The column rejects null, so the whole transaction fails. That statement also marks the transaction as this server's
 * own write, and turns `synchronous_commit` on if it is off.
 */
export function buildCommitStatements(sql: ISql, tables: Tables, commit: Commit, maxLogBytes: number): Fragment[] {
  const { from, to, edits, entry } = commit;
  const { bigint, text, uuid } = getParameterTypes(sql);
  const revision = bigint(to.revision);
  const parent = uuid(from.tip);
  const tip = uuid(to.tip);
  return [
    sql`update ${tables.head} set revision = ${revision}, tip = case when tip = ${parent} then ${tip} end
      returning set_config(${text(SERVER_WRITE_SETTING)}, 'on', true),
        case when current_setting('synchronous_commit') = 'off' then set_config('synchronous_commit', 'on', true) end`,
    ...commit.receipts.map(
      ({ key, value }) =>
        sql`insert into ${tables.receipts} values (${text(key)}, ${revision}, ${text(stringify(value))}::json)`,
    ),
    ...buildResourceStatements(sql, tables, edits),
    ...buildItemStatements(sql, tables, edits),
    sql`insert into ${tables.log} values (${revision}, ${parent}, ${tip}, ${text(entry)})`,
    ...buildPruneStatements(sql, tables, commit, maxLogBytes),
  ];
}
