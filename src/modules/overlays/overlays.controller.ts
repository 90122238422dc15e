import { All, Controller, Inject, Param, Post } from '@nestjs/common';
import { Problem, quote } from '../../core/errors.js';
import { requireHeapForResponse } from '../../core/json/heap-estimates.js';
import { isDeeperThan, createTooDeepError } from '../../core/json/measure.js';
import { buildObject, type Json, type JsonObject } from '../../core/json/value.js';
import { getIdText } from '../../core/store/ids.js';
import { requireObject } from '../../core/store/plan/bodies.js';
import { runWithTimeout } from '../../core/timeout.js';
import { DataService } from '../../data/data.service.js';
import { PlainReq } from '../../http/decorators/param.decorators.js';
import { Simulated } from '../../http/decorators/route.decorators.js';
import { isRead } from '../../http/methods.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { Content, Reply, createUncachedReply } from '../../http/reply/reply.js';
import { createMethodNotAllowedError } from '../../http/routing/route-table.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { compilePatch, listPatchIds, requireValidBranches } from './patches.js';
import { type OverlayKey, OverlayRepository } from './overlay-repository.js';

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'DELETE'];
const REPOSITORY_DEFAULTS = { branches: {} };
const PATCH_DEFAULTS = { data: {}, rule: null, applyAtJsonPath: '$.data' };

function createTimeoutError(milliseconds: number): Problem {
  return new Problem('query_too_costly', `The branch needs more than ${milliseconds} ms.`, {
    hint: 'Simplify its paths and rules, or raise the setting Limits.OverlayMs.',
  });
}

/**
 * Manages overlay repositories. A repository has patches, and branches, which are named lists of patches. A client
 * posts any JSON, called the context, to a branch, and gets it back with the patches applied.
 */
@Controller(':repository')
@Simulated()
export class OverlaysController {
  constructor(
    private readonly dataService: DataService,
    /** Stores all the overlay repositories and their patches. It is not itself one of those repositories. */
    private readonly overlays: OverlayRepository,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  @All()
  handleRepository(@PlainReq() request: PlainRequest, @Param('repository') repository: string): Promise<Reply> {
    return this.#handleCrud(request, [repository], REPOSITORY_DEFAULTS, requireValidBranches);
  }

  @All('patch/:id')
  async handlePatch(
    @PlainReq() request: PlainRequest,
    @Param('repository') repository: string,
    @Param('id') id: string,
  ): Promise<Reply> {
    // This throws if the repository does not exist.
    await this.overlays.get(request.caller, [repository]);
    return this.#handleCrud(request, [repository, id], PATCH_DEFAULTS, (patch) =>
      compilePatch(patch, this.settings.Limits.RegexMs),
    );
  }

  @Post('branch/:name/context')
  async applyBranch(
    @PlainReq() request: PlainRequest,
    @Param('repository') repository: string,
    @Param('name') name: string,
  ): Promise<Reply> {
    const { RegexMs, OverlayMs, Depth } = this.settings.Limits;
    const ids = listPatchIds(await this.overlays.get(request.caller, [repository]), name);
    const patches = await Promise.all(ids.map((id) => this.overlays.get(request.caller, [repository, id])));
    const applyPatch = (context: Json, patch: JsonObject): Json => {
      const next = compilePatch(patch, RegexMs)(context);
      // The result can grow quickly, since one patch can be merged at many paths. The next patch clones the whole
      // result to search it, so check that the heap has room. The numbers are the estimated bytes per character and
      // value.
      requireHeapForResponse(next, { character: 4, value: 100 });
      if (isDeeperThan(next, Depth)) throw createTooDeepError('The result', Depth);
      return next;
    };
    const input = await request.body.readOrEmpty();
    const result = runWithTimeout(OverlayMs, () => patches.reduce(applyPatch, input), createTimeoutError);
    return new Reply(200, new Content(result, 'context'));
  }

  /** Reads, stores or deletes a repository or a patch. POST and PUT both create or replace. */
  async #handleCrud(
    request: PlainRequest,
    key: OverlayKey,
    defaults: JsonObject,
    validate: (value: JsonObject) => unknown,
  ): Promise<Reply> {
    const { caller } = request;
    if (!METHODS.includes(request.method)) throw createMethodNotAllowedError(request.method, METHODS);
    if (isRead(request)) return createUncachedReply(await this.overlays.get(caller, key), 'overlay');
    this.dataService.requireWritable(caller);
    if (request.method === 'DELETE') {
      const removed = await this.overlays.get(caller, key);
      await this.overlays.remove(caller, key);
      return createUncachedReply(removed, 'overlay');
    }
    const body = requireObject(await request.body.readOrEmpty(), 'The body');
    const id = key[1] ?? key[0];
    if ((getIdText(body, 'id') ?? id) !== id)
      throw new Problem('invalid_id', `The body's id must be that of the URL, ${quote(id)}.`);
    // The id is listed twice, so that it is the first field and the body cannot change its type.
    const value = buildObject([['id', id], ...Object.entries(defaults), ...Object.entries(body), ['id', id]]);
    validate(value);
    await this.overlays.put(caller, key, value);
    return createUncachedReply(value, 'overlay');
  }
}
