import { All, Controller, Get, Inject, Options, Req } from '@nestjs/common';
import type { Request } from 'express';
import { type ErrorCode, Problem } from '../../core/errors.js';
import { requireHeapForResponse } from '../../core/json/heap-estimates.js';
import { DataService } from '../../data/data.service.js';
import { exposeOnly } from '../../http/cors.js';
import { WRITE_METHODS } from '../../http/methods.js';
import { Content, Reply } from '../../http/reply/reply.js';
import { getCaller } from '../../http/request-caller.js';
import { methodNotAllowed } from '../../http/routing/route-table.js';
import { requireAcceptable, SetRouteMetadata } from '../../http/route-metadata.js';
import { ANY_PATH, getPathSegments } from '../../http/url.js';
import type { Dialect } from '../../settings/dialects.js';
import { getDialect, SETTINGS, type Settings } from '../../settings/settings.js';
import { RestOperations } from './rest-operations.js';
import { RestReads } from './rest-reads.js';
import { hasResponseBody, buildWriteReply } from './write-reply.js';

const ROOT_WRITE_METHODS = new Set(['POST']);
/** json-server has no route for any of these errors, so its dialects respond with their own 404 body. */
const NO_ROUTE_ERRORS = new Set<ErrorCode>([
  'route_not_found',
  'resource_not_found',
  'item_not_found',
  'path_not_found',
  'not_a_collection',
  'is_a_collection',
  'method_not_allowed',
]);

/** Serves the REST API for all collections and single objects. */
@Controller()
@SetRouteMetadata({ isData: true, isSimulated: true, followsAccessRules: true, checksAccept: true })
export class ApiController {
  readonly #dialect: Dialect;

  constructor(
    private readonly dataService: DataService,
    private readonly reads: RestReads,
    private readonly operations: RestOperations,
    @Inject(SETTINGS) settings: Settings,
  ) {
    this.#dialect = getDialect(settings);
  }

  @Get(ANY_PATH)
  async read(@Req() req: Request): Promise<Reply> {
    requireAcceptable(req);
    const reply = await this.#applyDialect(req, this.reads.get(req));
    requireHeapForResponse(reply.content!.value);
    return reply;
  }

  @Options(ANY_PATH)
  async options(@Req() req: Request): Promise<Reply> {
    return new Reply(200, undefined, { Allow: (await this.reads.allowedMethods(req)).join(', ') });
  }

  @All(ANY_PATH)
  write(@Req() req: Request): Promise<Reply> {
    return this.#applyDialect(req, this.#write(req));
  }

  async #write(req: Request): Promise<Reply> {
    const [caller, path] = [getCaller(req), getPathSegments(req)];
    if (WRITE_METHODS.has(req.method)) this.dataService.requireWritable(caller, path);
    if (!(path.length > 0 ? WRITE_METHODS : ROOT_WRITE_METHODS).has(req.method))
      throw methodNotAllowed(req.method, await this.reads.allowedMethods(req));
    const operation = await this.operations.fromRequest(req);
    if (hasResponseBody(req, operation, this.#dialect)) requireAcceptable(req);
    return buildWriteReply(req, operation, await this.dataService.write(caller, operation), this.#dialect);
  }

  async #applyDialect(req: Request, pendingReply: Promise<Reply>): Promise<Reply> {
    const { notFoundBody, fixedHeaders, exposesOnlySentHeaders } = this.#dialect;
    let reply: Reply;
    try {
      reply = await pendingReply;
    } catch (error) {
      if (!notFoundBody || !(error instanceof Problem) || !NO_ROUTE_ERRORS.has(error.code)) throw error;
      reply = new Reply(404, new Content(notFoundBody, 'error'));
    }
    if (exposesOnlySentHeaders) exposeOnly(req.res!, Object.keys(reply.headers));
    // A header that the user's middleware has set overrides the dialect's fixed value.
    for (const [name, value] of Object.entries(fixedHeaders))
      reply.headers[name] = String(req.res!.getHeader(name) ?? value);
    reply.isResourceReply ??= true;
    return reply;
  }
}
