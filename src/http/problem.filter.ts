import { STATUS_CODES } from 'node:http';
import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException, Injectable } from '@nestjs/common';
import type { Request, Response } from 'express';
import { Problem, quote } from '../core/errors.js';
import type { JsonObject } from '../core/json/value.js';
import { Log } from './log.js';
import { Content, type Format, JSON_FORMAT, Reply } from './reply.js';
import { RouteTable } from './route-table.js';
import { send } from './send.js';
import { pathOf } from './url.js';

export const PROBLEM_FORMAT: Format = { ...JSON_FORMAT, contentType: 'application/problem+json' };

/** RFC 9457. */
export function bodyOfProblem({ status, code, message, hint }: Problem): JsonObject {
  return { status, title: STATUS_CODES[status] ?? 'Error', detail: message, code, ...(hint && { hint }) };
}

@Catch()
@Injectable()
export class ProblemFilter implements ExceptionFilter {
  constructor(
    private readonly log: Log,
    private readonly routes: RouteTable,
  ) {}

  catch(error: unknown, host: ArgumentsHost): void {
    const res = host.switchToHttp().getResponse<Response>();
    const problem = this.#problemOf(error, res.req);
    if (res.headersSent) return void res.destroy();
    const reply = new Reply(problem.status, new Content(bodyOfProblem(problem), 'problem'), { ...problem.headers });
    reply.format = PROBLEM_FORMAT;
    send(res, reply);
  }

  #problemOf(error: unknown, req: Request): Problem {
    if (error instanceof Problem) return error;
    if (error instanceof HttpException && error.getStatus() === 404) return this.routes.explainMiss(req);
    if (error instanceof HttpException && error.getStatus() < 500) {
      return new Problem('bad_request', `${error.message}.`, { status: error.getStatus() });
    }
    if (error instanceof RangeError && error.message === 'Invalid string length') {
      return new Problem('response_too_large', 'The answer is too large to send.', {
        hint: 'Ask for a smaller slice.',
      });
    }
    this.log.warn(
      `${req.method} ${quote(pathOf(req.originalUrl))} failed: ${error instanceof Error ? error.stack : String(error)}`,
    );
    return new Problem('internal_error', 'The server failed. Its log has the cause.');
  }
}
