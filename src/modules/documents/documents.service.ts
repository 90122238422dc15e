import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { Problem, quote } from '../../core/errors.js';
import { type Json } from '../../core/json/value.js';
import { requireHeapForResponse } from '../../core/json/heap-estimates.js';
import { extractResources } from '../../core/store/change.js';
import type { Operation } from '../../core/store/operation.js';
import { requireObject } from '../../core/store/plan/bodies.js';
import { DataService } from '../../data/data.service.js';
import { BodyReader } from '../../http/body/body-reader.js';
import { isRead } from '../../http/methods.js';
import { Content, rawReply, Reply } from '../../http/reply/reply.js';
import { getCaller } from '../../http/request-caller.js';
import { methodNotAllowed } from '../../http/routing/route-table.js';
import { getSandboxQuery } from '../../http/sandbox.js';
import type { DataResponse } from '../../http/route-metadata.js';
import { findQueryParameter, joinPathSegments, getPathSegments, getRequestUrl } from '../../http/url.js';
import { type DocumentRoute, renderDocumentPage, toStructuredDocument } from './presentation.js';
import { parseTransforms } from './transforms.js';

const ROOT_METHODS = ['GET', 'HEAD', 'PUT', 'PATCH', 'OPTIONS'];
const NESTED_METHODS = [...ROOT_METHODS, 'DELETE'];

function wantsPage({ headers, url }: Request): boolean {
  return Boolean(headers.accept?.includes('text/html')) && !findQueryParameter(url, '__');
}

function buildDocumentReply(req: Request, { Structured }: DocumentRoute, status: number, value: Json): Reply {
  const stored = new Content(value, getPathSegments(req).at(-1) ?? 'data');
  const [url, query] = [getRequestUrl(req), getSandboxQuery(req)];
  const linkTo = (key: string): string => url + joinPathSegments([key]) + query;
  const reply = new Reply(status, Structured ? new Content(toStructuredDocument(value, linkTo), 'document') : stored);
  if (Structured || req.method === 'PUT' || req.method === 'PATCH')
    reply.etagContent = req.method === 'DELETE' ? undefined : stored;
  return reply;
}

/** Reads and writes any value in the data by its path, for the routes of the `Documents` setting. */
@Injectable()
export class DocumentsService {
  constructor(
    private readonly dataService: DataService,
    private readonly bodyReader: BodyReader,
  ) {}

  async handle(req: Request, route: DocumentRoute): Promise<Reply> {
    const path = getPathSegments(req);
    const allowed = path.length === 0 ? ROOT_METHODS : NESTED_METHODS;
    if (!allowed.includes(req.method)) throw methodNotAllowed(req.method, allowed);
    if (req.method === 'OPTIONS') return new Reply(200, undefined, { Allow: allowed.join(', ') });
    if (isRead(req)) return this.#read(req, route);
    this.dataService.requireWritable(getCaller(req));
    const { value, isNew } = await this.dataService.write(getCaller(req), await this.#buildOperation(req));
    return buildDocumentReply(req, route, req.method === 'PUT' && isNew ? 201 : 200, value);
  }

  async #read(req: Request, route: DocumentRoute): Promise<Reply> {
    const path = getPathSegments(req);
    const value = (await this.dataService.read(getCaller(req))).getDocumentAt(path);
    if (value !== undefined && (!route.Structured || route.Html)) requireHeapForResponse(value);
    if (route.Html && wantsPage(req)) {
      const headers = { 'Content-Type': 'text/html; charset=utf-8', 'Cache-Control': 'no-store' };
      return rawReply(value === undefined ? 404 : 200, await renderDocumentPage(route.Html, path, value), headers);
    }
    if (value === undefined) throw new Problem('path_not_found', `Nothing is at ${quote(path.join('/'))}.`);
    return buildDocumentReply(req, route, 200, value);
  }

  async #buildOperation(req: Request): Promise<Operation> {
    const target = {
      kind: 'transform',
      path: getPathSegments(req),
      precondition: (req.res as DataResponse).locals.precondition,
    } as const;
    if (req.method === 'DELETE') return { ...target, transforms: [{ op: 'remove', path: [] }], mustExist: true };
    const [value, isAtRoot] = [await this.bodyReader.json(req), target.path.length === 0];
    if (req.method === 'PATCH') return { ...target, transforms: parseTransforms(value, isAtRoot) };
    if (!isAtRoot) return { ...target, transforms: [{ op: 'set', path: [], value }] };
    const data = extractResources(requireObject(value, 'The root'));
    return { kind: 'replaceAll', data, precondition: target.precondition };
  }
}
