import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { Problem, quote } from '../core/errors.js';
import { describeKind, isObject, type Json } from '../core/json/value.js';
import { requireHeapForAnswer } from '../core/json/weight.js';
import { SCHEMA_KEY } from '../core/store/change.js';
import type { Operation } from '../core/store/operation.js';
import { Door } from '../data/door.js';
import { BodyReader } from '../http/body-reader.js';
import { callerOf } from '../http/gate.js';
import { Content, rawReply, Reply } from '../http/reply.js';
import { methodNotAllowed } from '../http/route-table.js';
import type { DataResponse } from '../http/traits.js';
import { escapeForHeader, originOf, parseParameters, pathOf, queryOf, segmentsOf } from '../http/url.js';
import { type DocumentRoute, pageOf, structured } from './presentation.js';
import { transformsIn } from './transforms.js';

const AT_ROOT = ['GET', 'HEAD', 'PUT', 'PATCH', 'OPTIONS'];
const BELOW_ROOT = [...AT_ROOT, 'DELETE'];

function wantsPage({ headers, url }: Request): boolean {
  return (
    Boolean(headers.accept?.includes('text/html')) && !parseParameters(queryOf(url)).some(({ name }) => name === '__')
  );
}

function replyWith(req: Request, { Structured }: DocumentRoute, status: number, value: Json): Reply {
  const stored = new Content(value, segmentsOf(req).at(-1) ?? 'data');
  const url = originOf(req) + escapeForHeader(pathOf(req.originalUrl).replace(/\/$/, ''));
  const reply = new Reply(status, Structured ? new Content(structured(value, url), 'document') : stored);
  if (Structured || req.method === 'PUT' || req.method === 'PATCH')
    reply.stored = req.method === 'DELETE' ? undefined : stored;
  return reply;
}

/** Any place in the data, by its path. */
@Injectable()
export class Documents {
  constructor(
    private readonly door: Door,
    private readonly bodies: BodyReader,
  ) {}

  async answer(req: Request, route: DocumentRoute): Promise<Reply> {
    const path = segmentsOf(req);
    const allowed = path.length === 0 ? AT_ROOT : BELOW_ROOT;
    if (!allowed.includes(req.method)) throw methodNotAllowed(req.method, allowed);
    if (req.method === 'OPTIONS') return new Reply(200, undefined, { Allow: allowed.join(', ') });
    if (req.method === 'GET' || req.method === 'HEAD') return this.#read(req, route);
    this.door.requireWritable(callerOf(req));
    const { value, isNew } = await this.door.write(callerOf(req), await this.#operationOf(req));
    return replyWith(req, route, req.method === 'PUT' && isNew ? 201 : 200, value);
  }

  async #read(req: Request, route: DocumentRoute): Promise<Reply> {
    const path = segmentsOf(req);
    const value = (await this.door.read(callerOf(req))).documentAt(path);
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
    if (!isObject(value))
      throw new Problem('invalid_body', `The root must be a JSON object, not ${describeKind(value)}.`);
    const data = new Map(Object.entries(value).filter(([name]) => name !== SCHEMA_KEY));
    return { kind: 'replaceAll', data, precondition: target.precondition };
  }
}
