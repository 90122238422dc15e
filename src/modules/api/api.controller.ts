import { All, Controller, Get, Inject, Options, Req } from '@nestjs/common';
import type { Request } from 'express';
import { type ErrorCode, Problem } from '../../core/errors.js';
import { requireHeapForAnswer } from '../../core/json/weight.js';
import { DataService } from '../../data/data.service.js';
import { exposeOnly } from '../../http/cors.js';
import { WRITES } from '../../http/methods.js';
import { Content, Reply } from '../../http/reply/reply.js';
import { callerOf } from '../../http/request-caller.js';
import { methodNotAllowed } from '../../http/routing/route-table.js';
import { requireAcceptable, WithTraits } from '../../http/traits.js';
import { ANY_PATH, segmentsOf } from '../../http/url.js';
import type { Dialect } from '../../settings/dialects.js';
import { dialectOf, SETTINGS, type Settings } from '../../settings/settings.js';
import { RestOperations } from './rest-operations.js';
import { RestReads } from './rest-reads.js';
import { hasResponseBody, buildWriteReply } from './write-reply.js';

const WRITES_TO_ROOT = new Set(['POST']);
/** json-server has no route for any of these errors, so its dialects respond with their own 404 body. */
const LEADS_NOWHERE = new Set<ErrorCode>([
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
@WithTraits({ isData: true, isSimulated: true, followsAccessRules: true, checksAccept: true })
export class ApiController {
  readonly #dialect: Dialect;

  constructor(
    private readonly dataService: DataService,
    private readonly reads: RestReads,
    private readonly operations: RestOperations,
    @Inject(SETTINGS) settings: Settings,
  ) {
    this.#dialect = dialectOf(settings);
  }

  @Get(ANY_PATH)
  async read(@Req() req: Request): Promise<Reply> {
    requireAcceptable(req);
    const reply = await this.#inDialect(req, this.reads.get(req));
    requireHeapForAnswer(reply.content!.value);
    return reply;
  }

  @Options(ANY_PATH)
  async options(@Req() req: Request): Promise<Reply> {
    return new Reply(200, undefined, { Allow: (await this.reads.allowedMethods(req)).join(', ') });
  }

  @All(ANY_PATH)
  write(@Req() req: Request): Promise<Reply> {
    return this.#inDialect(req, this.#write(req));
  }

  async #write(req: Request): Promise<Reply> {
    const [caller, path] = [callerOf(req), segmentsOf(req)];
    if (WRITES.has(req.method)) this.dataService.requireWritable(caller, path);
    if (!(path.length > 0 ? WRITES : WRITES_TO_ROOT).has(req.method))
      throw methodNotAllowed(req.method, await this.reads.allowedMethods(req));
    const operation = await this.operations.of(req);
    if (hasResponseBody(req, operation, this.#dialect)) requireAcceptable(req);
    return buildWriteReply(req, operation, await this.dataService.write(caller, operation), this.#dialect);
  }

  async #inDialect(req: Request, replying: Promise<Reply>): Promise<Reply> {
    const { notFoundBody, fixedHeaders, exposesAsNeeded } = this.#dialect;
    let reply: Reply;
    try {
      reply = await replying;
    } catch (error) {
      if (!notFoundBody || !(error instanceof Problem) || !LEADS_NOWHERE.has(error.code)) throw error;
      reply = new Reply(404, new Content(notFoundBody, 'error'));
    }
    if (exposesAsNeeded) exposeOnly(req.res!, Object.keys(reply.headers));
    // A header that the user's middleware has set overrides the dialect's fixed value.
    for (const [name, value] of Object.entries(fixedHeaders))
      reply.headers[name] = String(req.res!.getHeader(name) ?? value);
    reply.isOfResource ??= true;
    return reply;
  }
}
