import {
  type ArgumentsHost,
  Catch,
  type ExceptionFilter,
  HttpException,
  Inject,
  Injectable,
  Optional,
} from '@nestjs/common';
import type { Request, Response } from 'express';
import { Problem, quote } from '../../core/errors.js';
import { getDialect, type Settings, SETTINGS } from '../../settings/settings.js';
import { Log } from '../logging/log.js';
import { RouteTable } from '../routing/route-table.js';
import { getUrlPath } from '../url.js';
import { adaptProblemToDialect, buildProblemReply, errorToProblem } from './problems.js';
import { type Reply, ReplyRewriter } from './reply.js';
import { send } from './send.js';

/**
 * Sends an error as a problem details response (RFC 9457), or closes the connection if the response has already
 * started. A subclass overrides `buildReply` to use another format, and `rewriter` lets the user's custom response
 * scripts change the reply.
 */
@Catch()
@Injectable()
export class ProblemFilter implements ExceptionFilter {
  constructor(
    private readonly log: Log,
    private readonly routes: RouteTable,
    @Inject(SETTINGS) protected readonly settings: Settings,
    @Optional() private readonly rewriter?: ReplyRewriter,
  ) {}

  async catch(error: unknown, host: ArgumentsHost): Promise<void> {
    const res = host.switchToHttp().getResponse<Response>();
    const reply = this.buildReply(this.#toProblem(error, res.req), res.req);
    if (res.headersSent) res.destroy();
    else send(res, this.rewriter ? await this.rewriter.rewrite(res.req, reply) : reply);
  }

  protected buildReply(problem: Problem, _req: Request): Reply {
    return buildProblemReply(adaptProblemToDialect(problem, getDialect(this.settings)));
  }

  #toProblem(error: unknown, req: Request): Problem {
    if (error instanceof HttpException && error.getStatus() === 404) return this.routes.buildNoRouteError(req);
    if (error instanceof HttpException && error.getStatus() < 500) {
      return new Problem('bad_request', `${error.message}.`, { status: error.getStatus() });
    }
    return errorToProblem(error, this.log, `${req.method} ${quote(getUrlPath(req.originalUrl))}`);
  }
}
