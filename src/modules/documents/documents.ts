import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { Problem, quote } from '../../core/errors.js';
import { type Json } from '../../core/json/value.js';
import { requireHeapForAnswer } from '../../core/json/weight.js';
import { resourcesIn } from '../../core/store/change.js';
import type { Operation } from '../../core/store/operation.js';
import { requireObject } from '../../core/store/plan/bodies.js';
import { DataService } from '../../data/data.service.js';
import { BodyReader } from '../../http/body/body-reader.js';
import { isRead } from '../../http/methods.js';
import { Content, rawReply, Reply } from '../../http/reply/reply.js';
import { callerOf } from '../../http/request-caller.js';
import { methodNotAllowed } from '../../http/routing/route-table.js';
import { sandboxQueryOf } from '../../http/sandbox.js';
import type { DataResponse } from '../../http/traits.js';
import { parameterIn, pathFrom, segmentsOf, urlOf } from '../../http/url.js';
import { type DocumentRoute, pageOf, structured } from './presentation.js';
import { transformsIn } from './transforms.js';

const AT_ROOT = ['GET', 'HEAD', 'PUT', 'PATCH', 'OPTIONS'];
const BELOW_ROOT = [...AT_ROOT, 'DELETE'];

function wantsPage({ headers, url }: Request): boolean {
  return Boolean(headers.accept?.includes('text/html')) && !parameterIn(url, '__');
}

function replyWith(req: Request, { Structured }: DocumentRoute, status: number, value: Json): Reply {
  const stored = new Content(value, segmentsOf(req).at(-1) ?? 'data');
  const [url, query] = [urlOf(req), sandboxQueryOf(req)];
  const linkTo = (key: string): string => url + pathFrom([key]) + query;
  const reply = new Reply(status, Structured ? new Content(structured(value, linkTo), 'document') : stored);
  if (Structured || req.method === 'PUT' || req.method === 'PATCH')
    reply.stored = req.method === 'DELETE' ? undefined : stored;
  return reply;
}

/** Reads and writes any value in the data by its path, for the routes of the `Documents` setting. */
@Injectable()
export class Documents {
  constructor(
    private readonly dataService: DataService,
    private readonly bodies: BodyReader,
  ) {}

  async answer(req: Request, route: DocumentRoute): Promise<Reply> {
    const path = segmentsOf(req);
    const allowed = path.length === 0 ? AT_ROOT : BELOW_ROOT;
    if (!allowed.includes(req.method)) throw methodNotAllowed(req.method, allowed);
    if (req.method === 'OPTIONS') return new Reply(200, undefined, { Allow: allowed.join(', ') });
    if (isRead(req)) return this.#read(req, route);
    this.dataService.requireWritable(callerOf(req));
    const { value, isNew } = await this.dataService.write(callerOf(req), await this.#operationOf(req));
    return replyWith(req, route, req.method === 'PUT' && isNew ? 201 : 200, value);
  }

  async #read(req: Request, route: DocumentRoute): Promise<Reply> {
    const path = segmentsOf(req);
    const value = (await this.dataService.read(callerOf(req))).documentAt(path);
    if (value !== undefined && (!route.Structured || route.Html)) requireHeapForAnswer(value);
    if (route.Html && wantsPage(req)) {
      const headers = { 'Content-Type': 'text/html; charset=utf-8', 'Cache-Control': 'no-store' };
      return rawReply(value === undefined ? 404 : 200, await pageOf(route.Html, path, value), headers);
    }
    if (value === undefined) throw new Problem('path_not_found', `Nothing is at ${quote(path.join('/'))}.`);
    return replyWith(req, route, 200, value);
  }

  async #operationOf(req: Request): Promise<Operation> {
    const target = {
      kind: 'transform',
      path: segmentsOf(req),
      precondition: (req.res as DataResponse).locals.precondition,
    } as const;
    if (req.method === 'DELETE') return { ...target, transforms: [{ op: 'remove', path: [] }], mustExist: true };
    const [value, isAtRoot] = [await this.bodies.json(req), target.path.length === 0];
    if (req.method === 'PATCH') return { ...target, transforms: transformsIn(value, isAtRoot) };
    if (!isAtRoot) return { ...target, transforms: [{ op: 'set', path: [], value }] };
    const data = resourcesIn(requireObject(value, 'The root'));
    return { kind: 'replaceAll', data, precondition: target.precondition };
  }
}
