import { setTimeout as sleep } from 'node:timers/promises';
import { Problem, quote } from '../../core/errors.js';
import { asText, stringify } from '../../core/json/stringify.js';
import { buildObject, type Json } from '../../core/json/value.js';
import { compileCondition } from '../../core/query/condition.js';
import { groupFormFields } from '../../http/body/forms.js';
import { affectsOnlyResponse, damageResponse, dropConnection } from '../../http/faults.js';
import { Content, createRawReply, mayHaveBody, Reply } from '../../http/reply/reply.js';
import { parseParameters } from '../../http/url.js';
import { routeToPath, type Settings } from '../../settings/settings.js';
import { BUILT_IN_MIDDLEWARES } from './built-in-middlewares.js';
import { applyFetch } from './fetching.js';
import { buildMockHeaders } from './headers.js';
import type { MockContext, MockMatch, MockMiddleware } from './mock-context.js';
import { interpolateText, interpolateJson, getPlaceholderEncoder, mayHavePlaceholder } from './placeholders.js';
import { replay } from './replay.js';
import type { RouteConfig } from './route-config.js';
import type { RouteEffects } from './route-effects.js';
import type { MockRoute } from './mock-route.js';
import { buildStreamReply } from './stream-reply.js';
import { toMockMiddleware } from './user-middleware.js';

/** Whether the route may read the request body. Other routes leave it unparsed, so it can be forwarded unchanged. */
export function mayReadBody({ config }: MockRoute): boolean {
  const { middlewares = [], mock = null } = config;
  // A user's middleware may always read the body. Otherwise, look for `body` in the conditions and placeholders.
  const fieldsToSearch = { ...config, middlewares: null, mock: null, recorded: null, store: null };
  return (
    middlewares.some((name) => !BUILT_IN_MIDDLEWARES.has(name as string)) ||
    /\bbody\b/.test(stringify(fieldsToSearch as Json) + (mayHavePlaceholder(mock) ? stringify(mock) : ''))
  );
}

/**
 * Whether a route produces a response itself. A route with only a `fault` does not. If that fault affects only the
 * response, the next matching route handles the request, so that a write is saved although its response is damaged.
 */
export function hasOwnResponse({ config, effects }: MockRoute): boolean {
  const { mock, statusCode, responses, recorded, fetch, middlewares } = config;
  // With the fault `lost-response`, no client sees the body. So only `fetch` and `middlewares` count, because they may
  // have side effects.
  const content = effects.fault === 'lost-response' ? [] : [mock, statusCode, responses, recorded, effects.stream];
  return [fetch, middlewares, ...content].some((field) => field !== undefined);
}

export async function buildPlaceholderValues(
  { request: { headers, body, address }, routeRequest: { method, path, query }, params, route }: MockMatch,
  settings: Settings,
): Promise<MockContext['placeholderValues']> {
  const url = query ? `${path}?${query}` : path;
  const needsBody = body.isJsonOrUrlEncoded && mayReadBody(route);
  const requestValues = {
    method,
    path,
    url,
    originalUrl: url,
    params,
    query: groupFormFields(parseParameters(query)),
    headers: buildObject(
      Object.entries(headers)
        .filter(([name]) => !(route.isUntrusted && /^(?:cookie|authorization)$/.test(name)))
        .map(([name, value]) => [name, String(value)]),
    ),
    ...(needsBody && { body: await body.read() }),
  };
  const { localAddress = 'localhost', localPort = 0 } = address.local;
  const host = localAddress.includes(':') ? `[${localAddress}]` : localAddress;
  return {
    req: requestValues,
    config: { host, port: localPort, base: routeToPath(settings.Mocks.Base), id: settings.DataStore.IdField },
  };
}

function findConditionalResponse(
  { responses }: RouteConfig,
  requestValues: Json,
  settings: Settings,
): NonNullable<RouteConfig['responses']>[number] | undefined {
  return responses?.find(({ when = {} }) => compileCondition(when, settings.Limits.RegexMs)(requestValues));
}

/** Whether a route responds even if no entry of its `responses` matches the request. */
function hasFallback(
  { mock, fetch, statusCode, middlewares, responses }: RouteConfig,
  { stream }: RouteEffects,
): boolean {
  return !responses || (mock ?? fetch ?? statusCode ?? middlewares ?? stream) !== undefined;
}

/**
 * Whether a route has a response for a request. If a route without a fallback needs the request body and cannot read
 * it, the result is false, so that the next matching route reports that error.
 */
export async function hasResponseFor(match: MockMatch, settings: Settings): Promise<boolean> {
  const { config, effects } = match.route;
  if (hasFallback(config, effects)) return true;
  const values = await buildPlaceholderValues(match, settings).catch(() => undefined);
  return values !== undefined && findConditionalResponse(config, values.req, settings) !== undefined;
}

/** Returns the route's config, overridden by the first entry of `responses` whose `when` matches the request. */
function selectResponseConfig({ config, placeholderValues, route, dependencies }: MockContext): RouteConfig {
  const matchingResponse = findConditionalResponse(config, placeholderValues.req, dependencies.settings);
  if (!matchingResponse && !hasFallback(config, route.effects)) {
    throw new Problem('route_not_found', `None of the responses of ${quote(route.key)} is for this request.`, {
      hint: 'One with no "when" is for any.',
    });
  }
  // If the matching entry of `responses` has its own mock, the route's `fetch` must not replace that mock.
  const fetch = matchingResponse?.fetch ?? (matchingResponse?.mock === undefined ? config.fetch : undefined);
  return { ...config, ...matchingResponse, fetch, headers: { ...config.headers, ...matchingResponse?.headers } };
}

/** Sends text and bytes unchanged. Other values use the negotiated format, unless the route sets a content type. */
function buildMockReply(context: MockContext): Reply {
  const { data, status = 200, headers, route } = context;
  if (!Number.isInteger(status) || status < 200 || status > 599)
    throw new Problem('middleware_failed', `A middleware has set the status ${status}.`);
  const { 'content-type': type, ...otherHeaders } = headers;
  // A page added through the admin API must not run scripts on this server's origin, even if an operator added it.
  const securityHeaders = route.origin === 'admin' && { 'content-security-policy': 'sandbox' };
  const { stream } = route.effects;
  if (stream && data === undefined && mayHaveBody(status))
    return buildStreamReply(context, stream, status, { ...headers, ...securityHeaders });
  if (data === undefined || !mayHaveBody(status)) return new Reply(status, undefined, otherHeaders);
  if (!Buffer.isBuffer(data) && typeof data !== 'string' && type === undefined)
    return new Reply(status, new Content(data, 'mock'), otherHeaders);
  const bytes = Buffer.isBuffer(data) ? data : Buffer.from(asText(data));
  return createRawReply(status, bytes, {
    ...(typeof data === 'string' && { 'content-type': 'text/plain; charset=utf-8' }),
    ...headers,
    ...securityHeaders,
  });
}

/**
 * Runs a matched route: its delay, its fault, its mock or fetch, and then its middlewares in order. A recorded route
 * replays its recording in place of the last two steps. The route field `ignoreMiddlewareWrappers` skips everything but
 * the fault and the middlewares.
 */
export async function respond(context: MockContext): Promise<Reply> {
  const { placeholderValues, dependencies } = context;
  const config = selectResponseConfig(context);
  context.config = config;
  const { mock, headers = {}, delay = 0, middlewares = [] } = config;
  const { fault } = context.route.effects;
  if (delay > 0 && !config.ignoreMiddlewareWrappers)
    await sleep(delay, undefined, { signal: dependencies.connections.stopping }).catch(() => undefined);
  if (fault && affectsOnlyResponse(fault)) damageResponse(context.res, fault);
  else if (fault) {
    await dropConnection(context.res, fault, dependencies.connections);
    // The connection has closed, so this reply only ends the request and never reaches the client.
    return new Reply(204);
  }
  if (!config.ignoreMiddlewareWrappers) {
    if (config.recorded) return replay(context, config.recorded);
    context.status = config.statusCode;
    context.headers = buildMockHeaders(headers, placeholderValues);
    if (typeof mock === 'string')
      config.mock = interpolateText(
        mock,
        placeholderValues,
        getPlaceholderEncoder(String(context.headers['content-type'])),
      );
    else if (mock !== undefined && mayHavePlaceholder(mock)) config.mock = interpolateJson(mock, placeholderValues);
    context.data = config.mock;
    if (!middlewares.includes('_MockOnly')) await applyFetch(context);
  }
  for (const entry of middlewares) {
    const userMiddleware = typeof entry === 'string' ? dependencies.options.middlewares?.[entry] : entry;
    const runMiddleware: MockMiddleware = userMiddleware
      ? toMockMiddleware(userMiddleware)
      : BUILT_IN_MIDDLEWARES.get(entry as string)!;
    const reply = await runMiddleware(context);
    if (reply) return reply;
  }
  return buildMockReply(context);
}
