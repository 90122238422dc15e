import type { Request } from 'express';
import { isArray, type Json, buildObject } from '../../core/json/value.js';
import { type Operation, getAddedPath, type WriteResult } from '../../core/store/operation.js';
import { withIdAsText } from '../../core/store/projection.js';
import { Content, Reply } from '../../http/reply/reply.js';
import { getRequestUrl } from '../../http/url.js';
import type { Dialect } from '../../settings/dialects.js';
import { prefersRepresentation, buildDataUrl } from './api-request.js';

function buildBaseReply(req: Request, { kind }: Operation, result: WriteResult): Reply {
  const { value, name, added } = result;
  if (kind === 'replace' && req.method === 'POST') return new Reply(201, undefined, { Location: getRequestUrl(req) });
  if (!added) return new Reply(kind === 'replaceAll' ? 200 : 204);
  const ids = added.ids.map((id) => buildObject([[added.idField, id]]));
  return new Reply(201, new Content(isArray(value) ? ids : ids[0]!, name), {
    Location: buildDataUrl(req, getAddedPath(result)!),
  });
}

function toResponseValue({ value, idField }: WriteResult, { hasIdsAsText }: Dialect): Json {
  if (!hasIdsAsText || idField === undefined) return value;
  return isArray(value) ? value.map((item) => withIdAsText(item, idField)) : withIdAsText(value, idField);
}

function chooseBodyKind(req: Request, { kind }: Operation, dialect: Dialect): Dialect['deleteResponse'] {
  if (prefersRepresentation(req)) return 'item';
  if (kind === 'remove') return dialect.deleteResponse;
  return dialect.respondsWithItem ? 'item' : 'nothing';
}

/** Can be called before the write. The response to a create always has a body, with at least the new id. */
export function hasResponseBody(req: Request, operation: Operation, dialect: Dialect): boolean {
  return operation.kind === 'add' || chooseBodyKind(req, operation, dialect) !== 'nothing';
}

export function buildWriteReply(req: Request, operation: Operation, result: WriteResult, dialect: Dialect): Reply {
  const { kind } = operation;
  const reply = buildBaseReply(req, operation, result);
  const isOneStoredValue = kind === 'add' ? !isArray(result.value) : kind === 'replace' || kind === 'patch';
  // The ETag of all the data is costly to compute, so only a client that sent If-Match gets it.
  const isReplaceAllWithIfMatch = kind === 'replaceAll' && operation.precondition?.match !== undefined;
  if (isOneStoredValue || isReplaceAllWithIfMatch) reply.etagContent = new Content(result.value, result.name);

  if (prefersRepresentation(req)) reply.headers['Preference-Applied'] = 'return=representation';
  const bodyKind = chooseBodyKind(req, operation, dialect);
  if (bodyKind === 'nothing') return reply;
  reply.content = new Content(bodyKind === 'item' ? toResponseValue(result, dialect) : {}, result.name);
  if (reply.status === 204) reply.status = 200;
  return reply;
}
