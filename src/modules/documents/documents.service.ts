import { Injectable } from '@nestjs/common';
import { Problem, quote } from '../../core/errors.js';
import type { Json } from '../../core/json/value.js';
import { extractResources } from '../../core/store/change.js';
import type { Operation } from '../../core/store/operation.js';
import { requireObject } from '../../core/store/plan/bodies.js';
import { DataService } from '../../data/data.service.js';
import { isRead } from '../../http/methods.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { Content, createRawReply, Reply } from '../../http/reply/reply.js';
import { createMethodNotAllowedError } from '../../http/routing/route-table.js';
import { getSandboxQuery } from '../../http/sandbox.js';
import { findQueryParameter, joinPathSegments } from '../../http/url.js';
import { type DocumentPage, renderDocumentPage, toStructuredDocument } from './presentation.js';
import { parseTransforms } from './transforms.js';

const ROOT_METHODS = ['GET', 'HEAD', 'PUT', 'PATCH', 'OPTIONS'];
const NESTED_METHODS = [...ROOT_METHODS, 'DELETE'];

export interface DocumentOptions {
  /** Whether a response shows only the top level of a value, with links to the nested objects and arrays. */
  readonly isStructured: boolean;
  /** The page that a browser gets in place of JSON, if the route has one. */
  readonly page: DocumentPage | undefined;
}

/** Whether the request is for the HTML page. A browser can add `?__=` to get the JSON instead. */
function wantsPage({ headers, query }: PlainRequest): boolean {
  return Boolean(headers.accept?.includes('text/html')) && !findQueryParameter(query, '__');
}

function buildDocumentReply(
  request: PlainRequest,
  { isStructured }: DocumentOptions,
  status: number,
  value: Json,
): Reply {
  const storedContent = new Content(value, request.path.at(-1) ?? 'data');
  const linkTo = (key: string): string => request.address.url + joinPathSegments([key]) + getSandboxQuery(request);
  const reply = new Reply(
    status,
    isStructured ? new Content(toStructuredDocument(value, linkTo), 'document') : storedContent,
  );
  // The ETag is that of the stored value, not of its structured form. A deleted value has no ETag.
  if (isStructured || request.method === 'PUT' || request.method === 'PATCH')
    reply.etagContent = request.method === 'DELETE' ? undefined : storedContent;
  return reply;
}

/** Reads and writes any value in the data by its path, for the routes of the `Documents` setting. */
@Injectable()
export class DocumentsService {
  constructor(private readonly dataService: DataService) {}

  async handle(request: PlainRequest, options: DocumentOptions): Promise<Reply> {
    const { path } = request;
    const allowed = path.length === 0 ? ROOT_METHODS : NESTED_METHODS;
    if (!allowed.includes(request.method)) throw createMethodNotAllowedError(request.method, allowed);
    if (request.method === 'OPTIONS') return new Reply(200, undefined, { Allow: allowed.join(', ') });
    if (isRead(request)) return this.#read(request, options);
    this.dataService.requireWritable(request.caller);
    const { value, isNew } = await this.dataService.write(request.caller, await this.#buildOperation(request));
    return buildDocumentReply(request, options, request.method === 'PUT' && isNew ? 201 : 200, value);
  }

  async #read(request: PlainRequest, options: DocumentOptions): Promise<Reply> {
    const { path } = request;
    const value = (await this.dataService.read(request.caller)).getDocumentAt(path);

    if (options.page && wantsPage(request)) {
      const headers = { 'Content-Type': 'text/html; charset=utf-8', 'Cache-Control': 'no-store' };
      return createRawReply(
        value === undefined ? 404 : 200,
        await renderDocumentPage(options.page, path, value),
        headers,
      );
    }
    if (value === undefined) throw new Problem('path_not_found', `Nothing is at ${quote(path.join('/'))}.`);
    return buildDocumentReply(request, options, 200, value);
  }

  async #buildOperation(request: PlainRequest): Promise<Operation> {
    const { path, precondition } = request;
    const target = { kind: 'transform', path, precondition } as const;
    if (request.method === 'DELETE') return { ...target, transforms: [{ op: 'remove', path: [] }], mustExist: true };
    const value = await request.body.readJson();
    const isAtRoot = path.length === 0;
    if (request.method === 'PATCH') return { ...target, transforms: parseTransforms(value, isAtRoot) };
    if (!isAtRoot) return { ...target, transforms: [{ op: 'set', path: [], value }] };
    const data = extractResources(requireObject(value, 'The root'));
    return { kind: 'replaceAll', data, precondition };
  }
}
