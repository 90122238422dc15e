import { quote, StartError } from '../../core/errors.js';
import { invalidUrlError, URL_SETTING_NAME } from './postgres-errors.js';
import { translateTlsParameters } from './tls-parameters.js';

const HOST_AND_PORT = String.raw`(?:\[[^\]]*\]|[^:,/?#@[]*)(?::\d+)?`;
const POSTGRES_URL = new RegExp(
  `^postgres(?:ql)?://(?:[^/?#]*@)?${HOST_AND_PORT}(?:,${HOST_AND_PORT})*(?:[/?][^@#]*)?$`,
);
/** TCP keep-alive detects a dropped idle connection before a write tries to use it. */
const KEEP_ALIVE_SECONDS = 10;
/**
 * `Database` needs one connection to check for changes, and two to load and save, because a write to the data can hold
 * one while it waits for a write to the server state.
 */
const MIN_CONNECTIONS = 3;

/** Maps parameter names of other PostgreSQL clients to the names that our driver, the `postgres` package, uses. */
const DRIVER_PARAMETER_NAMES = {
  fallback_application_name: 'application_name',
  max_connection_lifetime: 'max_lifetime',
  max_idle_connection_lifetime: 'idle_timeout',
};
const IGNORED_PARAMETERS_BY_REASON = {
  'Node.js cannot set it': ['keepalives_interval', 'keepalives_count'],
  'the server sets it itself': ['max', 'backoff', 'keep_alive', 'queue_timeout', 'query_timeout', 'cancel_timeout'],
  'only PGPASSFILE can name that file': ['passfile'],
};
/** These are rejected, because ignoring one could connect the server to the wrong database. */
const UNSUPPORTED_ADDRESS_PARAMETERS = ['hostaddr', 'service'];

/** A parsed connection URL. A timeout is undefined if the URL does not set it. `Database` then uses its own default. */
export interface DatabaseUrl {
  /** The URL without its query string. It includes the password. */
  readonly address: string;
  /** The query parameters. The driver handles some, and sends the rest to the database as session settings. */
  readonly parameters: Map<string, string>;
  /** Whether the URL leads to a connection pooler, such as PgBouncer, instead of straight to the database. */
  readonly isBehindPooler: boolean;
  readonly maxConnections: number;
  /** How long a connection is idle before TCP keep-alive probes start. 0 turns them off. */
  readonly keepAliveSeconds: number;
  readonly connectTimeoutMs: number | undefined;
  /** How long a query may wait for a free connection of the pool. */
  readonly queueTimeoutMs: number | undefined;
  readonly queryTimeoutMs: number | undefined;
}

/** Returns the warning for an ignored URL parameter. It omits the parameter's value, which may be a secret. */
export function describeIgnoredParameter(name: string, reason: string): string {
  return `${URL_SETTING_NAME}: ${quote(name)} is ignored, because ${reason}.`;
}

/**
 * Parses a URL as hosting providers and ORMs write it. `schema` is the PostgreSQL schema of this server's tables.
 * Messages must not quote the URL, which holds the password.
 */
export function parseDatabaseUrl(url: string, schema: string, warn: (message: string) => void): DatabaseUrl {
  const [address, query = ''] = url.split(/\?(.*)/s) as [string, string?];
  // An unescaped / ? # or & would make part of the password parse as the host, the database or a parameter.
  if (!POSTGRES_URL.test(url) || query.split('&').some((pair) => pair !== '' && !pair.includes('='))) {
    throw new StartError(
      `${URL_SETTING_NAME} must read like postgres://USER:PASSWORD@HOST:5432/DATABASE?NAME=VALUE. In a password, write / as %2F, ? as %3F, # as %23 and & as %26.`,
    );
  }
  const parameters = new Map([...new URLSearchParams(query)].filter(([, value]) => value !== ''));
  const warnIgnored = (name: string, reason: string): void => warn(describeIgnoredParameter(name, reason));
  const consumeParameter = (name: string): string | undefined => {
    const value = parameters.get(name);
    parameters.delete(name);
    return value;
  };
  const consumeNumber = (name: string): number | undefined => {
    const value = consumeParameter(name);
    if (value === undefined) return undefined;
    // Allow at most six digits, because a much longer time in seconds would overflow a Node.js timer.
    if (/^\d{1,6}(?:\.\d+)?$/.test(value)) return Number(value);
    throw invalidUrlError(`${name} must be a number from 0 to 999999.`);
  };
  // A timeout of 0 counts as not set.
  const consumeSecondsAsMs = (name: string): number | undefined => (consumeNumber(name) ?? 0) * 1000 || undefined;

  const unsupported = UNSUPPORTED_ADDRESS_PARAMETERS.find((name) => parameters.has(name));
  if (unsupported) throw invalidUrlError(`cannot obey ${quote(unsupported)}. Name the host in the URL instead.`);
  translateTlsParameters(parameters, warnIgnored);
  for (const [reason, names] of Object.entries(IGNORED_PARAMETERS_BY_REASON))
    for (const name of names) if (consumeParameter(name)) warnIgnored(name, reason);
  for (const [name, driverName] of Object.entries(DRIVER_PARAMETER_NAMES)) {
    const value = consumeParameter(name);
    if (value && !parameters.has(driverName)) parameters.set(driverName, value);
  }
  // The driver rejects the value `any`, which means the same as leaving the parameter out.
  if (parameters.get('target_session_attrs') === 'any') consumeParameter('target_session_attrs');
  if (!/^utf-?8$/i.test(consumeParameter('client_encoding') ?? 'utf8'))
    warnIgnored('client_encoding', 'all text is sent as UTF8');
  // An ORM's `schema` parameter names the schema of the application's tables. This server must not share it, because
  // users start over by dropping this server's schema.
  if ((consumeParameter('schema') ?? schema) !== schema)
    warnIgnored(
      'schema',
      `the server keeps its tables apart from yours, in ${quote(schema)} (the setting DataStore.Schema)`,
    );
  const cacheSize = consumeNumber('statement_cache_size');
  if (cacheSize === 0) parameters.set('prepare', 'false');
  else if (cacheSize) warnIgnored('statement_cache_size', 'only 0 has an effect');

  const connections = Math.floor(consumeNumber('connection_limit') || Infinity);
  if (connections < MIN_CONNECTIONS)
    warn(`${URL_SETTING_NAME}: "connection_limit" is raised to ${MIN_CONNECTIONS}, the fewest that a replica needs.`);
  const keepAliveSeconds = consumeNumber('keepalives_idle') || KEEP_ALIVE_SECONDS;
  return {
    address,
    parameters,
    isBehindPooler: ['true', '1'].includes(consumeParameter('pgbouncer') ?? ''),
    maxConnections: Math.max(connections, MIN_CONNECTIONS),
    keepAliveSeconds: consumeNumber('keepalives') === 0 ? 0 : keepAliveSeconds,
    connectTimeoutMs: consumeSecondsAsMs('connect_timeout'),
    queueTimeoutMs: consumeSecondsAsMs('pool_timeout'),
    queryTimeoutMs: consumeSecondsAsMs('socket_timeout'),
  };
}
