import { getErrorMessage, getSystemErrorCode } from '../../core/errors.js';

const NOT_UP_YET = new Set(['ECONNREFUSED', 'ECONNRESET', 'CONNECTION_CLOSED', 'CONNECT_TIMEOUT', '57P03']);
/** PgBouncer gives one code to all its errors, so only their text tells them apart. */
const POOLER_HAS_NO_SERVER = /cannot connect to server|server login has been failing/;
const POOLER_LOST_SERVER = /server conn crashed/;
const TIMEOUT_CODES = new Set(['QUERY_TIMEOUT', 'QUEUE_TIMEOUT', 'CONNECT_TIMEOUT', 'CANCEL_UNANSWERED']);
/** The last two are PostgreSQL's, for a shutdown and for a session that was idle too long. */
const DROPPED = new Set(['ECONNRESET', 'EPIPE', 'CONNECTION_CLOSED', '57P01', '57P05']);

/** The driver's error for a closed connection does not say why it was closed. */
export function findCause(error: unknown): unknown {
  return (getSystemErrorCode(error) === 'CONNECTION_CLOSED' && (error as Error).cause) || error;
}

/** Whether the error is typical of a database that is still starting. */
export function isNotUpYet(error: unknown): boolean {
  return NOT_UP_YET.has(getSystemErrorCode(error)!) || POOLER_HAS_NO_SERVER.test(getErrorMessage(error));
}

export function isTimeoutError(error: unknown): boolean {
  return TIMEOUT_CODES.has(getSystemErrorCode(findCause(error))!);
}

/** Whether the connection was lost. The database itself may be healthy. */
export function isDroppedConnection(error: unknown): boolean {
  return DROPPED.has(getSystemErrorCode(error)!) || POOLER_LOST_SERVER.test(getErrorMessage(error));
}
