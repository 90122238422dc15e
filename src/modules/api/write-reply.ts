import { buildObject, isArray, type Json } from '../../core/json/value.js';
import type { Path } from '../../core/store/locate.js';
import { getAddedPath, type Operation, type WriteResult } from '../../core/store/operation.js';
import { withIdAsText } from '../../core/store/projection.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { Content, Reply } from '../../http/reply/reply.js';
import { getSandboxQuery } from '../../http/sandbox.js';
import { joinPathSegments } from '../../http/url.js';
import type { Dialect } from '../../settings/dialects.js';

/** Builds the absolute URL of another path in the data, with the same route prefix and sandbox as the request. */
function buildDataUrl(request: PlainRequest, path: Path): string {
  const requestSegments = request.address.url.split('/');
  const base = requestSegments.slice(0, requestSegments.length - request.path.length);
  return base.join('/') + joinPathSegments(path) + getSandboxQuery(request);
}

/** Whether the request has the header `Prefer: return=representation`, which asks for the written value. */
function prefersRepresentation({ headers }: PlainRequest): boolean {
  return /(?:^|,)\s*return\s*=\s*"?representation\b/i.test(headers.prefer?.toString() ?? '');
}

/** Builds the status and `Location`, and for an `add` a body with the new ids. The caller may replace that body. */
function buildBaseReply(request: PlainRequest, { kind }: Operation, result: WriteResult): Reply {
  const { value, name, added } = result;
  // In a dialect whose `postToObject` is `replace`, a POST to a single object replaces it and responds with 201.
  if (kind === 'replace' && request.method === 'POST')
    return new Reply(201, undefined, { Location: request.address.url });
  const addedPath = getAddedPath(result);
  if (!added || !addedPath) return new Reply(kind === 'replaceAll' ? 200 : 204);
  const idEntries = added.ids.map((id) => [added.idField, id] as const);
  const body = isArray(value) ? idEntries.map((entry) => buildObject([entry])) : buildObject(idEntries);
  return new Reply(201, new Content(body, name), { Location: buildDataUrl(request, addedPath) });
}

function toResponseValue({ value, idField }: WriteResult, { hasIdsAsText }: Dialect): Json {
  if (!hasIdsAsText || idField === undefined) return value;
  return isArray(value) ? value.map((item) => withIdAsText(item, idField)) : withIdAsText(value, idField);
}

/** Chooses the response body: the written or deleted `item`, an `empty` object, or `nothing`. */
function chooseBodyKind(request: PlainRequest, { kind }: Operation, dialect: Dialect): Dialect['deleteResponse'] {
  if (prefersRepresentation(request)) return 'item';
  if (kind === 'remove') return dialect.deleteResponse;
  return dialect.respondsWithItem ? 'item' : 'nothing';
}

/** Whether the response to a write will have a body. An `add` always responds with at least the new id. */
export function hasResponseBody(request: PlainRequest, operation: Operation, dialect: Dialect): boolean {
  return operation.kind === 'add' || chooseBodyKind(request, operation, dialect) !== 'nothing';
}

export function buildWriteReply(
  request: PlainRequest,
  operation: Operation,
  result: WriteResult,
  dialect: Dialect,
): Reply {
  const { kind } = operation;
  const reply = buildBaseReply(request, operation, result);
  const writesOneValue = kind === 'add' ? !isArray(result.value) : kind === 'replace' || kind === 'patch';
  // The ETag of all the data is costly to compute, so only a client that sent If-Match gets it.
  const isReplaceAllWithIfMatch = kind === 'replaceAll' && operation.precondition?.match !== undefined;
  if (writesOneValue || isReplaceAllWithIfMatch) reply.etagContent = new Content(result.value, result.name);

  if (prefersRepresentation(request)) reply.headers['Preference-Applied'] = 'return=representation';
  const bodyKind = chooseBodyKind(request, operation, dialect);
  if (bodyKind === 'nothing') return reply;
  reply.content = new Content(bodyKind === 'item' ? toResponseValue(result, dialect) : {}, result.name);
  if (reply.status === 204) reply.status = 200;
  return reply;
}
