import { STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { getErrorClause, getErrorMessage, Problem } from '../../core/errors.js';
import { stringify } from '../../core/json/stringify.js';
import type { JsonObject } from '../../core/json/value.js';
import type { Dialect } from '../../settings/dialects.js';
import type { Log } from '../logging/log.js';
import { Content, type Format, JSON_FORMAT, Reply } from './reply.js';

const PROBLEM_FORMAT: Format = { ...JSON_FORMAT, contentType: 'application/problem+json' };

/** Builds a problem details body (RFC 9457). */
function toProblemBody({ status, code, message, hint, members }: Problem): JsonObject {
  return { status, title: STATUS_CODES[status] ?? 'Error', detail: message, code, ...(hint && { hint }), ...members };
}

/**
 * Converts any error to a Problem that is safe to send. The cause of an unexpected error goes only to the log.
 * `activity` names what has failed in that log line, such as a request's method and path.
 */
export function errorToProblem(error: unknown, log: Log, activity: string): Problem {
  if (error instanceof Problem) return error;
  if (error instanceof RangeError && error.message === 'Invalid string length') {
    return new Problem('response_too_large', 'The answer is too large to send.', { hint: 'Ask for a smaller slice.' });
  }
  log.warn(`${activity} failed: ${error instanceof Error ? error.stack : String(error)}`);
  return new Problem('internal_error', 'The server failed. Its log has the cause.');
}

/** Converts an error from the user's middleware. A `status` from 400 to 599 on the error is kept. */
export function middlewareErrorToProblem(error: unknown, log: Log): Problem {
  if (error instanceof Problem) return error;
  const { status, stack } = error as { status?: unknown; stack?: string };
  const hasErrorStatus = typeof status === 'number' && status >= 400 && status <= 599;
  if (!hasErrorStatus) log.warn(`A middleware failed: ${stack ?? getErrorMessage(error)}`);
  return new Problem('middleware_failed', `A middleware failed: ${getErrorClause(error)}.`, {
    status: hasErrorStatus ? status : 500,
  });
}

export function buildProblemReply(problem: Problem): Reply {
  const reply = new Reply(problem.status, new Content(toProblemBody(problem), 'problem'), { ...problem.headers });
  reply.format = PROBLEM_FORMAT;
  return reply;
}

/** Writes an error response to a raw socket, for which Node.js has no response object, and closes the socket. */
export function endSocketWithProblem(socket: Duplex, problem: Problem): void {
  if (!socket.writable) return void socket.destroy();
  const body = stringify(toProblemBody(problem));
  const head = [
    `HTTP/1.1 ${problem.status} ${STATUS_CODES[problem.status]}`,
    ...Object.entries(problem.headers).map(([name, value]) => `${name}: ${value}`),
    `Content-Type: ${PROBLEM_FORMAT.contentType}`,
    `Content-Length: ${Buffer.byteLength(body)}`,
    'Connection: close',
  ];
  socket.end(`${head.join('\r\n')}\r\n\r\n${body}`, () => socket.destroy());
}

/** Repeats the message of a 400 in the field `error`, if the dialect's clients expect it there. */
export function adaptProblemToDialect(problem: Problem, { hasErrorField }: Dialect): Problem {
  if (!hasErrorField || problem.status !== 400) return problem;
  const { code, message, status, hint, headers, members } = problem;
  return new Problem(code, message, { status, hint, headers, members: { error: message, ...members } });
}
