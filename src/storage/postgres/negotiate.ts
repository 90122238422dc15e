import { PostgresError, type Sql } from 'postgres';
import { quote } from '../../core/errors.js';
import { type DatabaseUrl, describeIgnoredParameter } from './database-url.js';
import { invalidUrlError, isStatementError } from './postgres-errors.js';
import { hasTlsSetting } from './tls-parameters.js';

type Warn = (message: string) => void;

/** These PostgreSQL settings restrict access. Dropping one would let the server do more than the URL allows. */
const ACCESS_RESTRICTING_SETTINGS = [
  'role',
  'session_authorization',
  'default_transaction_read_only',
  'transaction_read_only',
];
const UNKNOWN_SETTING_CODES = ['42704', '42602'];
const NOT_AUTHORIZED_CODE = '28000';
const POOLER_REASON = 'the pooler does not pass it on';

/** Detects a connection pooler, and changes the URL parameters that make connecting fail. Returns a URL that works. */
export async function negotiateConnection(
  url: DatabaseUrl,
  connect: (url: DatabaseUrl) => Sql,
  warn: Warn,
): Promise<DatabaseUrl> {
  // A pooler is not ruled out yet, so this first connection uses the options that work with or without one.
  const sql = connect({ ...url, isBehindPooler: true });
  try {
    const result = await sql<[{ pid: number }]>`select pg_backend_pid() as pid`;
    // `result.state.pid` is the process id that was reported on connect. A pooler makes that id up, so it differs from
    // the id of the backend that runs the query.
    const isBehindPooler = url.isBehindPooler || result[0].pid !== result.state.pid;
    if (isBehindPooler) await reportLostSettings(sql, warn);
    return { ...url, isBehindPooler };
  } catch (error) {
    if (!(error instanceof PostgresError && adaptToError(url.parameters, error, warn))) throw error;
  } finally {
    await sql.end({ timeout: 0 });
  }
  return negotiateConnection(url, connect, warn);
}

/** Changes the parameters to avoid the error on the next attempt. Returns false if they did not cause the error. */
function adaptToError(parameters: Map<string, string>, { code, message }: PostgresError, warn: Warn): boolean {
  const isFromPooler = message.includes('unsupported startup parameter');
  if (isFromPooler || UNKNOWN_SETTING_CODES.includes(code)) {
    const name = isFromPooler
      ? (/ in (options):/.exec(message) ?? /: (.+)$/.exec(message))?.[1]
      : [...parameters.keys()].find((parameter) => message.includes(`"${parameter}"`));
    const value = name === undefined ? undefined : parameters.get(name);
    if (name === undefined || value === undefined) return false;
    for (const [setting] of listSettings(name, value)) requireSafeToIgnore(setting);
    warn(describeIgnoredParameter(name, isFromPooler ? POOLER_REASON : 'the database does not know it'));
    parameters.delete(name);
    return true;
  }
  // Some hosting providers require TLS, but their URLs do not say so.
  if (hasTlsSetting(parameters) || (code !== NOT_AUTHORIZED_CODE && !/\b(?:SSL|TLS)\b/.test(message))) return false;
  parameters.set('sslmode', 'prefer');
  return true;
}

/** Warns of each setting that the pooler accepted but dropped. Throws if such a setting restricts access. */
async function reportLostSettings(sql: Sql, warn: Warn): Promise<void> {
  const sent = Object.entries(sql.options.connection).filter(([name]) => name !== 'application_name');
  for (const [name, value] of sent.flatMap(([parameter, text]) => listSettings(parameter, String(text)))) {
    if (await isInEffect(sql, name, value)) continue;
    requireSafeToIgnore(name);
    warn(describeIgnoredParameter(name, POOLER_REASON));
  }
}

/**
 * Whether a session setting has the given value. `set_config` is called only to normalize the value for the comparison,
 * and its effect ends with the statement.
 */
async function isInEffect(sql: Sql, name: string, value: string): Promise<boolean> {
  try {
    const [{ actual, wanted }] = await sql<[{ actual: string | null; wanted: string }]>`
      select current_setting(${name}::text, true) as actual, set_config(${name}::text, ${value}::text, true) as wanted`;
    return actual === wanted;
  } catch (error) {
    if (isStatementError(error)) return false;
    throw error;
  }
}

/**
 * Lists the session settings in a URL parameter. Most parameters are one setting, but `options` holds any number, each
 * as `-c name=value` or `--name=value`.
 */
function listSettings(parameter: string, text: string): [name: string, value: string][] {
  if (parameter !== 'options') return [[parameter, text]];
  return Array.from(text.matchAll(/(?:^|\s)(?:-c\s*|--)([\w.-]+)=((?:\\.|\S)*)/g), ([, name, value]) => [
    name!.replaceAll('-', '_'),
    value!.replaceAll(/\\(.)/g, '$1'),
  ]);
}

function requireSafeToIgnore(setting: string): void {
  if (!ACCESS_RESTRICTING_SETTINGS.includes(setting.toLowerCase())) return;
  throw invalidUrlError(
    `cannot obey ${quote(setting)}, because ${POOLER_REASON}. Connect directly, or as a user who has only those rights.`,
  );
}
