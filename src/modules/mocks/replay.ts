import { Problem, quote } from '../../core/errors.js';
import { stringify } from '../../core/json/stringify.js';
import { createRawReply, type Reply } from '../../http/reply/reply.js';
import { mapLinkTargets } from '../../http/upstream/headers.js';
import { hashRequestBody, type RecordedRequestBody } from '../../http/upstream/recorded-bodies.js';
import { hashUnmaskedQuery, toCanonicalQuery } from '../../http/upstream/recordings.js';
import { buildMockHeaders } from './headers.js';
import { advanceSequence, type MockContext } from './mock-context.js';
import type { RouteConfig } from './route-config.js';

type RecordedResponses = NonNullable<RouteConfig['recorded']>;

/** Recorded responses that are replayed in order. `name` is the key of the counter that tracks the next response. */
interface Sequence {
  readonly name: string;
  readonly responses: RecordedResponses;
}

/**
 * Lists the sequences that match a request, from the loosest match to the closest. The first has all responses with the
 * same query. Later ones also match the GraphQL operation, the masked query values or the body. The list is empty for a
 * GraphQL operation that was not recorded, since another operation's data would be of no use.
 */
function listSequences(
  recorded: RecordedResponses,
  rawQuery: string,
  { bodyHash, operationHash }: RecordedRequestBody,
): Sequence[] {
  const query = toCanonicalQuery(rawQuery);
  // A recording masks credentials in a query. This hash, which the recording stores as `mark`, tells apart queries
  // that differ only in those credentials.
  const queryHash = hashUnmaskedQuery(rawQuery);
  const sameQuery = recorded.filter((response) => toCanonicalQuery(response.query ?? '') === query);
  if (
    operationHash &&
    sameQuery.every((response) => response.operationHash && response.operationHash !== operationHash)
  )
    return [];
  const filters: [string | undefined, (response: RecordedResponses[number]) => string | undefined][] = [
    [operationHash, (response) => response.operationHash],
    [queryHash, (response) => response.mark ?? hashUnmaskedQuery(response.query ?? '')],
    [bodyHash, (response) => response.bodyHash],
  ];
  let closest = { name: query, responses: sameQuery };
  const sequences = [closest];
  for (const [index, [requestHash, getRecordedHash]] of filters.entries()) {
    const matching = closest.responses.filter((response) => getRecordedHash(response) === requestHash);
    if (matching.length === 0) continue;
    closest = { name: `${closest.name} ${index}:${requestHash}`, responses: matching };
    sequences.push(closest);
  }
  return sequences;
}

/** Replays the responses that were recorded for this request, in order. The last response then repeats. */
export async function replay(context: MockContext, recorded: RecordedResponses): Promise<Reply> {
  const { request, res, routeRequest, state, route, dependencies } = context;
  const hasBodies = recorded.some(({ bodyHash }) => bodyHash !== undefined);
  const body = hasBodies ? hashRequestBody(await request.body.readBytes(), request.headers['content-type']) : {};
  // Every matching sequence advances, not only the closest. So if the third request has a body that was never recorded,
  // it still gets the third response for its query.
  const candidates = listSequences(recorded, routeRequest.query, body).map(
    ({ name, responses }) => responses[Math.min(advanceSequence(state, name), responses.length - 1)],
  );
  const response = candidates.at(-1);
  if (!response) {
    const { createProxyHandler } = dependencies.dynamicRoutes;
    if (createProxyHandler) return createProxyHandler(routeRequest)(request, res.req);
    throw new Problem('route_not_found', `The recording of ${quote(route.key)} lacks this GraphQL operation.`);
  }
  const { statusCode = 200, headers = {}, mock, text = '', base64 } = response;
  const bytes =
    base64 === undefined ? Buffer.from(mock === undefined ? text : stringify(mock)) : Buffer.from(base64, 'base64');
  // Paging libraries expect absolute URLs in `Link`, but a recording stores only paths.
  const { origin, mountPath } = request.address;
  const toAbsoluteUrl = (target: string): string => (/^\/(?!\/)/.test(target) ? origin + mountPath + target : target);
  return createRawReply(statusCode, bytes, {
    ...(mock !== undefined && { 'content-type': 'application/json' }),
    ...mapLinkTargets(buildMockHeaders(headers), toAbsoluteUrl),
  });
}
