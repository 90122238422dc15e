import { PostgresError } from 'postgres';
import { getErrorMessage, getSystemErrorCode, StartError } from '../../core/errors.js';

export const URL_SETTING_NAME = 'DataStore.Url (--store)';

/** `57P03` is PostgreSQL's `cannot_connect_now`. */
const DATABASE_STARTING_CODES = ['ECONNREFUSED', 'ECONNRESET', 'CONNECTION_CLOSED', 'CONNECT_TIMEOUT', '57P03'];
/** The connection pooler PgBouncer gives one code to all its errors, so only their text tells them apart. */
const POOLER_HAS_NO_SERVER = /cannot connect to server|server login has been failing/;
const POOLER_LOST_SERVER = /server conn crashed/;
const TIMEOUT_CODES = ['QUERY_TIMEOUT', 'QUEUE_TIMEOUT', 'CONNECT_TIMEOUT', 'CANCEL_UNANSWERED'];
/** `57P01` is PostgreSQL's `admin_shutdown`, and `57P05` is its `idle_session_timeout`. */
const DROPPED_CONNECTION_CODES = ['ECONNRESET', 'EPIPE', 'CONNECTION_CLOSED', '57P01', '57P05'];
/** PostgreSQL's codes for a missing privilege and for a read-only database. */
const WRITE_DENIED_CODES = ['42501', '25006'];
const UNDEFINED_TABLE = '42P01';

function hasCodeIn(codes: readonly string[], error: unknown): boolean {
  return codes.some((code) => code === getSystemErrorCode(error));
}

export function invalidUrlError(reason: string): StartError {
  return new StartError(`${URL_SETTING_NAME}: ${reason}`);
}

/**
 * Returns the `cause` of the driver's `CONNECTION_CLOSED` error, whose own message gives no reason. Returns the error
 * itself if it has another code or no cause.
 */
export function unwrapConnectionError(error: unknown): unknown {
  return (getSystemErrorCode(error) === 'CONNECTION_CLOSED' && (error as Error).cause) || error;
}

/** Whether the error is typical of a database that is still starting. */
export function isDatabaseStarting(error: unknown): boolean {
  return hasCodeIn(DATABASE_STARTING_CODES, error) || POOLER_HAS_NO_SERVER.test(getErrorMessage(error));
}

export function isTimeoutError(error: unknown): boolean {
  return hasCodeIn(TIMEOUT_CODES, unwrapConnectionError(error));
}

/** Whether the connection was lost. The database itself may be healthy. */
export function isDroppedConnection(error: unknown): boolean {
  return hasCodeIn(DROPPED_CONNECTION_CODES, error) || POOLER_LOST_SERVER.test(getErrorMessage(error));
}

export function isWriteDenied(error: unknown): boolean {
  return hasCodeIn(WRITE_DENIED_CODES, error);
}

export function isMissingTable(error: unknown): boolean {
  return getSystemErrorCode(error) === UNDEFINED_TABLE;
}

/** Whether PostgreSQL rejected a statement, and the connection still works. */
export function isStatementError(error: unknown): error is PostgresError {
  return error instanceof PostgresError && error.severity === 'ERROR';
}
