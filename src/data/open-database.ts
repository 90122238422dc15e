import { StartError } from '../core/errors.js';
import type { Storage } from '../core/store/storage.js';
import type { Settings } from '../settings/settings.js';
import { MemoryStorage } from '../storage/memory-storage.js';
import { Database } from '../storage/postgres/database.js';
import { PostgresStorage } from '../storage/postgres/postgres-storage.js';
import type { Source } from '../storage/source.js';
import type { DataOptions, OpenDataContext } from './open-data.js';

/** The two storages in a database. Neither is loaded yet. */
interface DatabaseStorages {
  readonly database: Database;
  readonly source: Source;
  /**
   * The storage of the server state. Undefined if this server does not save its writes, because other replicas would
   * find its jobs in a shared state, run them, and save the results.
   */
  readonly state: Storage | undefined;
}

function createInMemorySource(source: Source): Source {
  return new MemoryStorage(source.label, () => source.load().then(() => source.data));
}

export async function openDatabase(
  url: string,
  { locations, data, inMemory }: DataOptions,
  { Accounts, Api, DataStore, Limits }: Settings,
  { warn, atClose }: OpenDataContext,
): Promise<DatabaseStorages> {
  if (locations.length > 0 || data !== undefined)
    throw new StartError('Give either a source or a database, not both. For its first data, use --seed.');
  if (Accounts.Enabled && Accounts.CredentialsFile !== undefined)
    throw new StartError('Replicas cannot share Accounts.CredentialsFile. Without it, the database keeps the hashes.');
  const database = new Database({ url, schema: DataStore.Schema, timeoutMs: Limits.DatabaseMs, warn });
  atClose(() => database.close());
  await database.open();
  const source = new PostgresStorage(database, 'data', Limits.DatabaseLogBytes);
  const state = new PostgresStorage(database, 'state', Limits.DatabaseLogBytes);
  return {
    database,
    source: inMemory ? createInMemorySource(source) : source,
    state: inMemory || Api.DiscardWrites ? undefined : state,
  };
}
