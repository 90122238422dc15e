import { Catch } from '@nestjs/common';
import type { Request } from 'express';
import { Problem } from '../../core/errors.js';
import { ProblemFilter } from '../../http/reply/problem.filter.js';
import { JSON_FORMAT, type Reply } from '../../http/reply/reply.js';

/** RFC 6749 asks for both headers on a response of the token route. */
export const NO_CACHE_HEADERS = { 'Cache-Control': 'no-store', Pragma: 'no-cache' };

/** RFC 6749 allows only printable ASCII in `error_description`, without quotation marks and backslashes. */
export function toErrorDescription(message: string): string {
  return message.replaceAll('"', "'").replaceAll(/[^ -~]|\\/g, '?');
}

/** The OAuth error code for a failure that has none of its own, such as a simulated one. */
function getDefaultErrorCode(status: number): string {
  if (status === 429 || status === 503) return 'temporarily_unavailable';
  return status >= 500 ? 'server_error' : 'invalid_request';
}

/**
 * Formats every error of the token route as in RFC 6749, section 5.2. It adds `error` and `error_description` to the
 * `Problem`'s other response fields.
 */
@Catch()
export class OAuthErrorFilter extends ProblemFilter {
  protected override buildReply({ code, message, status, hint, headers, members }: Problem, req: Request): Reply {
    const reply = super.buildReply(
      new Problem(code, message, {
        status,
        hint,
        headers: { ...headers, ...NO_CACHE_HEADERS },
        members: { error: getDefaultErrorCode(status), ...members, error_description: toErrorDescription(message) },
      }),
      req,
    );
    reply.format = JSON_FORMAT;
    return reply;
  }
}
