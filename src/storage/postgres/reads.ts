import type { ISql, PendingQuery } from 'postgres';
import { getErrorMessage, Problem, quote } from '../../core/errors.js';
import { requireHeap } from '../../core/heap.js';
import { parseJson } from '../../core/json/parse.js';
import type { Json } from '../../core/json/value.js';
import { estimateParsedBytes } from '../../core/json/heap-estimates.js';
import { MAX_RECORD_DEPTH } from '../../core/store/change.js';
import { getParameterTypes } from './parameter-types.js';
import { type ResourceRows, RowMap } from './row-map.js';
import { requireSupportedFormat, type Tables } from './tables.js';

const ROWS_PER_FETCH = 2000;

/**
 * Identifies a version of the data. `revision` is the total number of bytes ever written to the `log` table. `tip` is a
 * UUID that changes with each commit and each manual SQL edit.
 */
export interface DataVersion {
  readonly revision: number;
  readonly tip: string;
}

/** The one row of the `head` table, which holds the current version of the data. */
export interface HeadRow extends DataVersion {
  /** The version of the layout of the tables. */
  readonly format: number;
}

/** One commit in the `log` table. `parent` is the tip before the commit, and `tip` is the one after it. */
export interface LogRow extends DataVersion {
  readonly parent: string;
  /** The changes and events of the commit, as JSON text. */
  readonly entry: string;
}

/** The user's data or the server state, as loaded from its tables at one version. */
export interface TableContents {
  readonly version: DataVersion;
  readonly data: Map<string, Json>;
  readonly rows: RowMap;
}

export function selectHead(sql: ISql, { head }: Tables): PendingQuery<HeadRow[]> {
  return sql<HeadRow[]>`select format, revision::float8, tip from ${head}`;
}

export function selectLog(sql: ISql, { log }: Tables, after: DataVersion): PendingQuery<LogRow[]> {
  const revision = getParameterTypes(sql).bigint(after.revision);
  return sql<LogRow[]>`
    select revision::float8, parent, tip, entry from ${log} l where revision > ${revision} order by l.revision`;
}

/**
 * Parses the JSON text of one column of a row. Throws `source_unreadable` if it is invalid or too large. `label` names
 * the database in the error message.
 */
export function parseJsonColumn(text: string, label: string): Json {
  try {
    requireHeap(estimateParsedBytes(text), label);
    return parseJson(text, { subject: label, maxDepth: MAX_RECORD_DEPTH });
  } catch (error) {
    throw new Problem('source_unreadable', getErrorMessage(error));
  }
}

export function requireHead([head]: readonly HeadRow[], label: string): HeadRow {
  if (!head) throw new Problem('source_unreadable', `${label} has lost the row of its table head.`);
  requireSupportedFormat(head.format, label);
  return head;
}

/** Loads every resource and its items. `sql` must be in a transaction in which the tables do not change. */
export async function readTableContents(sql: ISql, tables: Tables, label: string): Promise<TableContents> {
  const [heads, resources] = await sql.batch([
    selectHead(sql, tables),
    sql<{ id: number; name: string; value: string | null }[]>`
      select id::float8, name::text, value::text from ${tables.resources} r order by r.id`,
  ]);
  const version = requireHead(heads, label);
  const data = new Map<string, Json>();
  const rows = new Map<string, ResourceRows>();
  // `places` holds the `place` column of each item's row, which is the sort key of a collection's rows.
  const collections = new Map<number, { items: Json[]; places: number[] }>();
  for (const { id, name: nameText, value } of resources) {
    const name = parseJsonColumn(nameText, label) as string;
    const items: Json[] = [];
    const places: number[] = [];
    if (data.has(name)) throw new Problem('source_unreadable', `${label} has two resources named ${quote(name)}.`);
    // A collection's `value` column is null, because its items are rows of the `items` table.
    data.set(name, value === null ? items : parseJsonColumn(value, label));
    rows.set(name, { id, places });
    if (value === null) collections.set(id, { items, places });
  }
  const itemRows = sql<{ resource: number; place: number; value: string }[]>`
    select resource::float8, place::float8, value::text from ${tables.items} i order by i.resource, i.place`;
  for await (const batch of itemRows.cursor(ROWS_PER_FETCH)) {
    for (const { resource, place, value } of batch) {
      collections.get(resource)?.items.push(parseJsonColumn(value, label));
      collections.get(resource)?.places.push(place);
    }
  }
  return { version, data, rows: new RowMap(rows) };
}
