import { All, Controller, Inject, Param, Post, Req } from '@nestjs/common';
import type { Request } from 'express';
import { Problem, quote } from '../../core/errors.js';
import { isDeeperThan, tooDeep } from '../../core/json/measure.js';
import { type Json, type JsonObject, objectFrom } from '../../core/json/value.js';
import { requireHeapForAnswer } from '../../core/json/weight.js';
import { idTextOf } from '../../core/store/ids.js';
import { requireObject } from '../../core/store/plan/bodies.js';
import { withinTime } from '../../core/time-budget.js';
import { DataService } from '../../data/data.service.js';
import { BodyReader, hasBody } from '../../http/body/body-reader.js';
import { isRead } from '../../http/methods.js';
import { Content, Reply, uncached } from '../../http/reply/reply.js';
import { callerOf } from '../../http/request-caller.js';
import { methodNotAllowed } from '../../http/routing/route-table.js';
import { WithTraits } from '../../http/traits.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';
import { compilePatch, patchIdsOf, requireBranches } from './apply.js';
import { type Key, Shelf } from './shelf.js';

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'DELETE'];
const REPOSITORY_DEFAULTS = { branches: {} };
const PATCH_DEFAULTS = { data: {}, rule: null, applyAtJsonPath: '$.data' };

function tooSlow(milliseconds: number): Problem {
  return new Problem('query_too_costly', `The branch needs more than ${milliseconds} ms.`, {
    hint: 'Simplify its paths and rules, or raise the setting Limits.OverlayMs.',
  });
}

/** Manages overlay repositories and their patches, and applies the patches of a branch to a posted JSON context. */
@Controller(':repository')
@WithTraits({ isSimulated: true })
export class OverlaysController {
  constructor(
    private readonly dataService: DataService,
    private readonly shelf: Shelf,
    private readonly bodies: BodyReader,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  @All()
  repository(@Req() req: Request, @Param('repository') repository: string): Promise<Reply> {
    return this.#keep(req, [repository], REPOSITORY_DEFAULTS, requireBranches);
  }

  @All('patch/:id')
  async patch(@Req() req: Request, @Param('repository') repository: string, @Param('id') id: string): Promise<Reply> {
    await this.shelf.get(callerOf(req), [repository]);
    return this.#keep(req, [repository, id], PATCH_DEFAULTS, (patch) =>
      compilePatch(patch, this.settings.Limits.RegexMs),
    );
  }

  @Post('branch/:name/context')
  async context(
    @Req() req: Request,
    @Param('repository') repository: string,
    @Param('name') name: string,
  ): Promise<Reply> {
    const { RegexMs, OverlayMs, Depth } = this.settings.Limits;
    const ids = patchIdsOf(await this.shelf.get(callerOf(req), [repository]), name);
    const patches = await Promise.all(ids.map((id) => this.shelf.get(callerOf(req), [repository, id])));
    const step = (context: Json, patch: JsonObject): Json => {
      const next = compilePatch(patch, RegexMs)(context);
      // One patch can be merged at many paths, and the next patch copies the whole result to search it.
      requireHeapForAnswer(next, { character: 4, value: 100 });
      if (isDeeperThan(next, Depth)) throw tooDeep('The result', Depth);
      return next;
    };
    const given = await this.#bodyOf(req);
    return new Reply(
      200,
      new Content(
        withinTime(OverlayMs, () => patches.reduce(step, given), tooSlow),
        'context',
      ),
    );
  }

  async #bodyOf(req: Request): Promise<Json> {
    return hasBody(req) ? this.bodies.value(req) : {};
  }

  /** Reads, stores or deletes a repository or a patch. POST and PUT both create or replace. */
  async #keep(req: Request, key: Key, defaults: JsonObject, check: (value: JsonObject) => unknown): Promise<Reply> {
    const caller = callerOf(req);
    const answer = (value: JsonObject): Reply => uncached(value, 'overlay');
    if (!METHODS.includes(req.method)) throw methodNotAllowed(req.method, METHODS);
    if (isRead(req)) return answer(await this.shelf.get(caller, key));
    this.dataService.requireWritable(caller);
    if (req.method === 'DELETE') {
      const removed = await this.shelf.get(caller, key);
      return this.shelf.remove(caller, key).then(() => answer(removed));
    }
    const [body, id] = [requireObject(await this.#bodyOf(req), 'The body'), key.at(-1)!];
    if ((idTextOf(body, 'id') ?? id) !== id)
      throw new Problem('invalid_id', `The body's id must be that of the URL, ${quote(id)}.`);
    const value = objectFrom([['id', id], ...Object.entries(defaults), ...Object.entries(body), ['id', id]]);
    check(value);
    return this.shelf.put(caller, key, value).then(() => answer(value));
  }
}
