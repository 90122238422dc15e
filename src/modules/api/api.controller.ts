import { All, Controller, Get, Inject, Options, Res, UseFilters } from '@nestjs/common';
import type { Response } from 'express';
import { type ErrorCode, Problem } from '../../core/errors.js';
import { isArray } from '../../core/json/value.js';
import { DataService } from '../../data/data.service.js';
import { UploadReceiver } from '../../http/body/upload-receiver.js';
import { exposeJsonServerHeaders } from '../../http/cors.js';
import { PlainReq } from '../../http/decorators/param.decorators.js';
import { DataRoute, FollowsAccessRules, Simulated } from '../../http/decorators/route.decorators.js';
import { isRead, WRITE_METHODS } from '../../http/methods.js';
import { type PlainRequest, requireAcceptable } from '../../http/plain-request.js';
import { Content, Reply } from '../../http/reply/reply.js';
import { createMethodNotAllowedError } from '../../http/routing/route-table.js';
import { ANY_PATH } from '../../http/url.js';
import type { Dialect } from '../../settings/dialects.js';
import { renderEnvelope } from '../../settings/envelopes.js';
import { getDialect, type Settings, SETTINGS } from '../../settings/settings.js';
import { buildMissingItemReply, rewriteAddToSucceed } from './discarded-writes.js';
import { ErrorEnvelopeFilter } from './error-envelope.filter.js';
import { getRequestShape } from './request-shape.js';
import { addressesRelatedItem, resolveResourceNames } from './resource-names.js';
import { RestOperationService } from './rest-operation.service.js';
import { RestReadService } from './rest-read.service.js';
import { buildWriteReply, hasResponseBody } from './write-reply.js';

const ROOT_WRITE_METHODS = new Set(['POST']);
/**
 * These errors arise for requests that json-server has no route for. The json-server dialects respond to them with a
 * 404 and their `notFoundBody`.
 */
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
@DataRoute({ defersAcceptCheck: true })
@FollowsAccessRules()
@Simulated()
@UseFilters(ErrorEnvelopeFilter)
export class ApiController {
  readonly #dialect: Dialect;

  constructor(
    private readonly dataService: DataService,
    private readonly readService: RestReadService,
    private readonly operationService: RestOperationService,
    private readonly uploadReceiver: UploadReceiver,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    this.#dialect = getDialect(settings);
  }

  @Get(ANY_PATH)
  read(@PlainReq() request: PlainRequest, @Res({ passthrough: true }) res: Response): Promise<Reply> {
    requireAcceptable(request);
    return this.#applyDialect(request, res, this.readService.get(this.#withResolvedNames(request)));
  }

  @Options(ANY_PATH)
  async options(@PlainReq() request: PlainRequest): Promise<Reply> {
    const methods = await this.readService.listAllowedMethods(this.#withResolvedNames(request));
    return new Reply(this.#dialect.optionsStatus, undefined, { Allow: methods.join(', ') });
  }

  @All(ANY_PATH)
  write(@PlainReq() request: PlainRequest, @Res({ passthrough: true }) res: Response): Promise<Reply> {
    const reply = this.uploadReceiver.receive(this.#withResolvedNames(request), (withFiles) => this.#write(withFiles));
    return this.#applyDialect(request, res, reply);
  }

  /**
   * Corrects the case of the resource names in the path, if the dialect ignores case. The access rules are checked
   * afterwards, and so see the resource's real name.
   */
  #withResolvedNames(request: PlainRequest): PlainRequest {
    if (!this.#dialect.ignoresCaseOfNames) return request;
    const reader = this.dataService.getReaderWithoutAccessRules(request.caller);
    return { ...request, path: resolveResourceNames(request.path, reader, this.#dialect) };
  }

  async #write(request: PlainRequest): Promise<Reply> {
    const { method, path, caller } = request;
    if (WRITE_METHODS.has(method)) this.dataService.requireWritable(caller, path);
    const writeMethods = path.length > 0 ? WRITE_METHODS : ROOT_WRITE_METHODS;
    if (!writeMethods.has(method))
      throw createMethodNotAllowedError(method, await this.readService.listAllowedMethods(request));
    this.#rejectRelatedItemWrite(request);
    let operation = await this.operationService.buildOperation(request);
    if (hasResponseBody(request, operation, this.#dialect)) requireAcceptable(request);
    if (this.settings.Api.DiscardWrites && this.#dialect.acceptsAnyDiscardedWrite) {
      const reader = this.dataService.getReaderWithoutAccessRules(caller);
      const reply = buildMissingItemReply(operation, reader);
      if (reply) return reply;
      operation = rewriteAddToSucceed(operation, reader);
    }
    return buildWriteReply(request, operation, await this.dataService.write(caller, operation), this.#dialect);
  }

  /**
   * With `Api.RestOnly` in a json-server dialect, rejects a write to a related item, such as `PUT /posts/1/notes/5`.
   * json-server has no such route, so a user's middleware that guards the path `/notes` would miss the write.
   */
  #rejectRelatedItemWrite(request: PlainRequest): void {
    // Only the json-server dialects have `addsAndRemovesResources` off.
    if (!this.settings.Api.RestOnly || this.#dialect.addsAndRemovesResources) return;
    if (addressesRelatedItem(request, this.dataService.getReaderWithoutAccessRules(request.caller)))
      throw new Problem('route_not_found', 'With Api.RestOnly, an item is changed only at its own path.');
  }

  /**
   * Wraps the body in the template from `Api.Envelope.Item`. Three kinds of reply are left unchanged:
   * - A list (`content.rows`), which has its own envelope.
   * - A reply for the root path, such as the names of all resources.
   * - The reply with all the data. No other reply has a `restSubject` at this point.
   */
  #applyItemEnvelope(request: PlainRequest, reply: Reply): void {
    const envelope = getRequestShape(request, this.#dialect).envelopes.Item;
    const { content } = reply;
    if (envelope === undefined || !content || content.rows || request.path.length === 0 || reply.restSubject) return;
    // `If-Match` is compared with the stored value, so the ETag must be computed without the envelope.
    if (isRead(request)) reply.etagContent ??= content;
    const rows = isArray(content.value) ? content.value : [content.value];
    reply.content = new Content(renderEnvelope(envelope, { $item: content.value }), content.name, rows);
  }

  /** Awaits a reply, and applies the item envelope and the dialect's headers and 404 body to it. */
  async #applyDialect(request: PlainRequest, res: Response, pendingReply: Promise<Reply>): Promise<Reply> {
    const { notFoundBody, fixedHeaders, exposesOnlySentHeaders } = this.#dialect;
    let reply: Reply;
    try {
      reply = await pendingReply;
      this.#applyItemEnvelope(request, reply);
    } catch (error) {
      if (!notFoundBody || !(error instanceof Problem) || !NO_ROUTE_ERRORS.has(error.code)) throw error;
      reply = new Reply(404, new Content(notFoundBody, 'error'));
    }
    if (exposesOnlySentHeaders) exposeJsonServerHeaders(res, Object.keys(reply.headers));
    // A header that the user's middleware has set overrides the dialect's fixed value.
    for (const [name, value] of Object.entries(fixedHeaders))
      reply.headers[name] = String(res.getHeader(name) ?? value);
    reply.restSubject ??= 'resource';
    return reply;
  }
}
