import type { Request } from 'express';
import { isArray, objectFrom } from '../core/json/value.js';
import type { Operation, WriteResult } from '../core/store/operation.js';
import { Content, Reply } from '../http/reply.js';
import { prefersRepresentation, urlTo } from './api-request.js';

function plainReply(req: Request, { kind }: Operation, { value, name, added }: WriteResult): Reply {
  if (!added) return new Reply(kind === 'replaceAll' ? 200 : 204);
  const ids = added.ids.map((id) => objectFrom([[added.idField, id]]));
  if (isArray(value)) return new Reply(201, new Content(ids, name), { Location: urlTo(req, added.path) });
  return new Reply(201, new Content(ids[0]!, name), { Location: urlTo(req, [...added.path, String(added.ids[0])]) });
}

export function replyToWrite(req: Request, operation: Operation, result: WriteResult): Reply {
  const reply = plainReply(req, operation, result);
  const content = new Content(result.value, result.name);
  const isOneStoredValue =
    operation.kind === 'add' ? !isArray(result.value) : operation.kind === 'replace' || operation.kind === 'patch';
  if (isOneStoredValue) reply.stored = content;
  if (prefersRepresentation(req)) {
    reply.content = content;
    reply.headers['Preference-Applied'] = 'return=representation';
    if (reply.status === 204) reply.status = 200;
  }
  return reply;
}
