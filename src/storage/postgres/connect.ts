import { connect, type NetConnectOpts, type Socket } from 'node:net';
import postgres, { type Options, type Sql } from 'postgres';
import { getErrorMessage } from '../../core/errors.js';
import type { DatabaseUrl } from './database-url.js';
import { invalidUrlError } from './postgres-errors.js';

const RECONNECT_SECONDS = 0.2;
/** Idle connections are closed, because some hosting providers suspend a database only when it has no connections. */
const IDLE_SECONDS = 10;

type SocketFactory = NonNullable<Options<Record<string, never>>['socket']>;

interface PoolLimits {
  readonly connections: number;
  readonly connectTimeoutMs: number;
  /** How long a query may wait for a free connection of the pool. */
  readonly queueTimeoutMs: number;
  readonly queryTimeoutMs: number;
}

/**
 * Opens a socket to a connection pooler. The socket closes when a query gets no response in time. This replaces the
 * driver's query timeout, which can crash PgBouncer 1.18 for all its clients by sending a cancel request and
 * disconnecting at once.
 */
function connectToPooler(target: NetConnectOpts, timeoutMs: number, hasPendingQuery: () => boolean): Socket {
  const socket = connect(target).setNoDelay().setTimeout(timeoutMs);
  return socket.on('timeout', () => {
    if (!hasPendingQuery()) return;
    socket.destroy(Object.assign(new Error(`no response within ${timeoutMs} ms`), { code: 'QUERY_TIMEOUT' }));
  });
}

/** Creates a pool that connects on first use. */
export function createPool(
  url: DatabaseUrl,
  { connections, connectTimeoutMs, queueTimeoutMs, queryTimeoutMs }: PoolLimits,
): Sql {
  const { address, parameters, isBehindPooler, keepAliveSeconds } = url;
  const hasPendingQuery = (): boolean => sql.stats.idle < sql.stats.connections;
  const socket: SocketFactory = ({ path }, host, port) =>
    connectToPooler(path ? { path } : { host, port }, queryTimeoutMs, hasPendingQuery) as ReturnType<SocketFactory>;
  let sql: Sql;
  try {
    sql = postgres(`${address}?${new URLSearchParams([...parameters]).toString()}`, {
      max: connections,
      connect_timeout: connectTimeoutMs / 1000,
      queue_timeout: queueTimeoutMs / 1000,
      query_timeout: queryTimeoutMs / 1000,
      cancel_timeout: 1,
      idle_timeout: parameters.has('idle_timeout') ? undefined : IDLE_SECONDS,
      keep_alive: keepAliveSeconds,
      backoff: RECONNECT_SECONDS,
      onnotice: false,
      connection: { application_name: 'fake-server' },
      // A pooler may give each transaction another session, and some poolers hang on queries that overlap.
      ...(isBehindPooler && { prepare: false, max_pipeline: 1, query_timeout: 0, socket }),
    });
  } catch (error) {
    throw invalidUrlError(`${getErrorMessage(error)}.`);
  }
  return sql;
}

/** Returns the name of the database for messages, without the user or the password. */
export function getDatabaseLabel({ options: { host, port, path, database } }: Sql, schema: string): string {
  const server = path || host.map((name, index) => `${name}:${port[index]}`).join(',');
  return `postgres://${server}/${database} (schema ${schema})`;
}
