import postgres, { type Sql } from 'postgres';
import { messageOf, StartError } from '../../core/errors.js';

const SERVER = String.raw`(?:\[[^\]]*\]|[^:,/?#@[]*)(?::\d+)?`;
const POSTGRES_URL = new RegExp(`^postgres(?:ql)?://(?:[^/?#]*@)?${SERVER}(?:,${SERVER})*(?:[/?][^@#]*)?$`);
const RECONNECT_SECONDS = 0.2;
/** Finds an idle connection that the network has dropped, before a write does. */
const KEEP_ALIVE_SECONDS = 10;

interface PoolLimits {
  readonly connections: number;
  readonly connectMs: number;
  readonly queryMs: number;
}

/** Connects on first use. No message here may quote the URL, which holds the password. */
export function poolFor(url: string, { connections, connectMs, queryMs }: PoolLimits): Sql {
  // With such a character unescaped, a part of the password would pass for the host or the database.
  if (!POSTGRES_URL.test(url)) {
    throw new StartError(
      'DataStore.Url (--store) must read like postgres://USER:PASSWORD@HOST:5432/DATABASE. In a password, write / as %2F, ? as %3F and # as %23.',
    );
  }
  try {
    return postgres(url, {
      max: connections,
      // Before the others, whose errors would not name the cause.
      connect_timeout: connectMs / 2000,
      queue_timeout: queryMs / 1000,
      query_timeout: queryMs / 1000,
      cancel_timeout: 1,
      keep_alive: KEEP_ALIVE_SECONDS,
      backoff: RECONNECT_SECONDS,
      onnotice: false,
      connection: { application_name: 'fake-server' },
    });
  } catch (error) {
    throw new StartError(`DataStore.Url (--store): ${messageOf(error)}.`);
  }
}

/** Names the database, with neither user nor password. */
export function labelOf({ options: { host, port, path, database } }: Sql, schema: string): string {
  const server = path || host.map((name, index) => `${name}:${port[index]}`).join(',');
  return `postgres://${server}/${database} (schema ${schema})`;
}
