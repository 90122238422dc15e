import type { ISql } from 'postgres';
import type { SnapshotInfo } from '../archive/archive.js';
import { copyInlineSnapshot, INLINE_SNAPSHOTS_TABLE } from '../archive/inline-snapshot.js';
import type { Database } from './database.js';
import { PostgresArchive } from './postgres-archive.js';
import { requireHead, selectHead } from './reads.js';
import { getTables } from './tables.js';

/** Moves one snapshot from the server state into the archive. Returns false if none was left. */
async function moveFirstSnapshot(database: Database, sql: ISql): Promise<boolean> {
  const tables = getTables(sql, database.schema, 'state');
  const firstRowQuery = sql`
    select resource, place from ${tables.items}
    where resource = (select id from ${tables.resources} where name::text = ${JSON.stringify(INLINE_SNAPSHOTS_TABLE)})
    order by place limit 1`;
  if ((await sql`${firstRowQuery}`).length === 0) return false;
  // Take the write lock of the server state, which is a lock on the one row of its `head` table.
  requireHead(await sql`${selectHead(sql, tables)} for update`, database.label);
  // The table's trigger treats this delete as a manual edit, so running replicas reload the state.
  const [row] = await sql<{ place: number; value: string }[]>`
    delete from ${tables.items} where (resource, place) = (${firstRowQuery}) returning place::float8, value::text`;
  if (!row) return false;
  const archive = new PostgresArchive<SnapshotInfo>(database, 'snapshots', sql);
  await copyInlineSnapshot(Buffer.from(row.value), row.place, archive);
  return true;
}

/**
 * Migrates snapshots from the old format, in which they were stored "inline" in the server state, to the archive table.
 * Each snapshot is moved in its own transaction. Call this before the state is loaded.
 */
export async function moveInlineSnapshots(database: Database): Promise<void> {
  for (let hasMore = true; hasMore;)
    hasMore = await database.workPool.begin('isolation level read committed', (sql) =>
      moveFirstSnapshot(database, sql),
    );
}
