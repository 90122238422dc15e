import type { Fragment, ISql } from 'postgres';
import { stringify } from '../../core/json/stringify.js';
import type { Receipt } from '../../core/store/storage.js';
import type { Version } from './reads.js';
import type { RowEdits } from './row-map.js';
import { IS_SERVER, type Tables } from './tables.js';

const ROWS_AT_ONCE = 5000;
/** Old rows go in steps of this share of the log, and not with each commit. */
const PRUNING_STEPS = 16;
const KEPT_RECEIPTS = 10_000;

/** One commit. */
interface Save {
  readonly from: Version;
  readonly to: Version;
  readonly edits: RowEdits;
  readonly entry: string;
  readonly receipts: readonly Receipt[];
}

function editResources(sql: ISql, { resources, items }: Tables, edits: RowEdits): Fragment[] {
  if (edits.resources.size === 0) return [];
  const ids = [...edits.resources.keys()];
  const kept = [...edits.resources].flatMap(([id, row]) => (row ? [{ id, ...row }] : []));
  return [
    sql`delete from ${items} where resource = any(${ids}::bigint[])`,
    sql`delete from ${resources} where id = any(${ids}::bigint[])`,
    sql`insert into ${resources} select id, name::json, value::json from unnest(
      ${kept.map(({ id }) => id)}::bigint[],
      ${kept.map(({ name }) => stringify(name))}::text[],
      ${kept.map(({ value }) => (value === undefined ? null : stringify(value)))}::text[]
    ) as given (id, name, value)`,
  ];
}

function* editItems(sql: ISql, { items }: Tables, edits: RowEdits): Generator<Fragment> {
  for (const [resource, values] of edits.items) {
    const all = [...values.keys()];
    const [gone, kept] = [
      all.filter((place) => values.get(place) === undefined),
      all.filter((place) => values.get(place) !== undefined),
    ];
    if (gone.length > 0)
      yield sql`delete from ${items} where resource = ${resource} and place = any(${gone}::bigint[])`;
    for (let start = 0; start < kept.length; start += ROWS_AT_ONCE) {
      const places = kept.slice(start, start + ROWS_AT_ONCE);
      yield sql`
        insert into ${items} select ${resource}::bigint, place, value::json
        from unnest(${places}::bigint[], ${places.map((place) => stringify(values.get(place)!))}::text[]) as given (place, value)
        on conflict (resource, place) do update set value = excluded.value`;
    }
  }
}

function prune(sql: ISql, { log, receipts }: Tables, { from, to }: Save, logBytes: number): Fragment[] {
  const stepOf = ({ revision }: Version): number => Math.floor((revision * PRUNING_STEPS) / logBytes);
  if (stepOf(from) === stepOf(to)) return [];
  return [
    sql`delete from ${log} where revision <= ${to.revision - logBytes}`,
    sql`delete from ${receipts}
      where revision < (select revision from ${receipts} order by revision desc offset ${KEPT_RECEIPTS} limit 1)`,
  ];
}

/** For one transaction. If the head is no longer `from`, the first fails on a null tip, and none has an effect. */
export function statementsOf(sql: ISql, tables: Tables, save: Save, logBytes: number): Fragment[] {
  const { from, to, edits, entry } = save;
  return [
    sql`update ${tables.head} set revision = ${to.revision}, tip = case when tip = ${from.tip} then ${to.tip}::uuid end
      returning set_config(${IS_SERVER}::text, 'on', true),
        case when current_setting('synchronous_commit') = 'off' then set_config('synchronous_commit', 'on', true) end`,
    ...save.receipts.map(
      ({ key, value }) =>
        sql`insert into ${tables.receipts} values (${key}, ${to.revision}, ${stringify(value)}::text::json)`,
    ),
    ...editResources(sql, tables, edits),
    ...editItems(sql, tables, edits),
    sql`insert into ${tables.log} values (${to.revision}, ${from.tip}, ${to.tip}, ${entry})`,
    ...prune(sql, tables, save, logBytes),
  ];
}
