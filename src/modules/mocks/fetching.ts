import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { isIPv6 } from 'node:net';
import { extname } from 'node:path';
import { LRUCache } from 'lru-cache';
import { contentType } from 'mime-types';
import { getErrorMessage, Problem } from '../../core/errors.js';
import { parseJson } from '../../core/json/parse.js';
import { stringify } from '../../core/json/stringify.js';
import { isObject } from '../../core/json/value.js';
import { JSON_MEDIA_TYPE } from '../../http/body/request-body.js';
import { getMediaType } from '../../http/media-type.js';
import type { RequestAddress } from '../../http/request-address.js';
import { type HeaderValues, pickEndToEndHeaders, withoutConditionalHeaders } from '../../http/upstream/headers.js';
import { withoutOwnCredentials } from '../../http/upstream/own-credentials.js';
import { callUpstream, type UpstreamRequest } from '../../http/upstream/upstream.js';
import { isLoopbackHost } from '../../http/url.js';
import { readJsonValue } from '../../settings/read-file.js';
import { isUrl, resolveFetchFile, resolveFetchUrl } from './fetch-targets.js';
import { buildMockHeaders } from './headers.js';
import type { FetchHistory, FetchResult, MockContext } from './mock-context.js';
import { interpolateText, interpolateJson, toTextOrEmpty } from './placeholders.js';
import type { FetchConfig } from './route-config.js';

const JSON_FILE = /\.(?:json[c5]?|har)$/i;
const FETCH_CACHE_OPTIONS = {
  max: 1000,
  maxSize: 100 * 1024 * 1024,
  sizeCalculation: ({ last: { data } }: FetchHistory): number =>
    1 + (Buffer.isBuffer(data) ? data.length : toTextOrEmpty(data).length),
};

/** A prepared file read or HTTP request for a mock route's `fetch` field. */
interface FetchTask {
  /** Identifies the file or the HTTP request. It is the key for the fetch count and the cached result. */
  readonly cacheKey: string;
  readonly run: () => Promise<FetchResult>;
}

function createFileTask({ placeholderValues, route, dependencies }: MockContext, template: string): FetchTask {
  const file = resolveFetchFile(template, placeholderValues, route.folder, (folder, path) =>
    dependencies.staticFiles.isServable(folder, path),
  );
  const run = async (): Promise<FetchResult> => {
    try {
      if (JSON_FILE.test(file))
        return {
          headers: {},
          data: readJsonValue(file, 'mock', { warn: (message) => dependencies.log.warn(message) }),
        };
      const type = contentType(extname(file)) || 'application/octet-stream';
      return { headers: { 'content-type': type }, data: await readFile(file) };
    } catch (error) {
      throw new Problem('upstream_failed', getErrorMessage(error));
    }
  };
  return { cacheKey: file, run };
}

function isThisServer(url: URL, { localAddress = '', localPort }: RequestAddress['local']): boolean {
  const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));
  const ownAddress = URL.parse(`http://${isIPv6(localAddress) ? `[${localAddress}]` : localAddress}`)?.hostname;
  return port === localPort && (isLoopbackHost(url.hostname) || url.hostname === ownAddress);
}

/** Builds the request for a `fetch` that is a plain URL. The incoming request is forwarded to that URL. */
async function buildForwardedRequest(
  { request, routeRequest, placeholderValues, dependencies }: MockContext,
  template: string,
): Promise<UpstreamRequest> {
  const url = resolveFetchUrl(template, placeholderValues);
  const incoming = {
    headers: withoutConditionalHeaders(pickEndToEndHeaders(request.headers)),
    query: routeRequest.query,
  };
  // A mock may call another route of this server, which needs the caller's credentials.
  const { headers, query } = isThisServer(url, request.address.local)
    ? incoming
    : await withoutOwnCredentials(incoming, dependencies.authenticator);
  // A parameter in the mock's URL replaces the request's parameter of the same name.
  const isReplaced = (raw: string): boolean =>
    [...new URLSearchParams(raw).keys()].some((name) => url.searchParams.has(name));
  const forwardedParameters = query.split('&').filter((raw) => !isReplaced(raw));
  url.search = [url.search.slice(1), ...forwardedParameters].filter((part) => part !== '').join('&');
  return { method: request.method, url, headers, body: await request.body.readBytes() };
}

/** Builds the request for a `fetch` that is an object with its own method, headers and body. */
function buildConfiguredRequest(
  { request, placeholderValues }: MockContext,
  { method = 'GET', url: template, params = {}, headers = {}, data }: Exclude<FetchConfig, string>,
): UpstreamRequest {
  const url = resolveFetchUrl(template, placeholderValues);
  const parameters = interpolateJson(params, placeholderValues);
  for (const [name, value] of Object.entries(isObject(parameters) ? parameters : {}))
    for (const element of [value].flat()) url.searchParams.append(name, toTextOrEmpty(element));
  const body = data === undefined ? null : interpolateJson(data, placeholderValues);
  const type = typeof body === 'string' ? 'text/plain; charset=utf-8' : 'application/json';
  return {
    method: interpolateText(method, placeholderValues).toUpperCase(),
    url,
    headers: pickEndToEndHeaders({
      ...(body !== null && { 'content-type': type }),
      ...buildMockHeaders(headers, placeholderValues),
      // `Via` is passed on, so that `callUpstream` can detect a mock that fetches itself in a loop.
      ...(request.headers.via && { via: request.headers.via }),
    }),
    body: body === null ? undefined : Buffer.from(toTextOrEmpty(body)),
  };
}

/**
 * Parses a JSON body, so that middleware can change it and it can be sent in other formats. Other bodies stay bytes,
 * and so does JSON that is invalid or is only a string.
 */
function parsePayload(bytes: Buffer, headers: HeaderValues, maxDepth: number): FetchResult {
  const { 'content-type': type = '', etag: _etag, ...otherHeaders } = headers;
  if (!JSON_MEDIA_TYPE.test(getMediaType(type)) || !isUtf8(bytes)) return { data: bytes, headers };
  try {
    const data = parseJson(bytes.toString(), { subject: 'answer', maxDepth });
    if (typeof data === 'string') return { data: bytes, headers };
    const isPlainJson = String(type).startsWith('application/json');
    return { data, headers: isPlainJson ? otherHeaders : { ...otherHeaders, 'content-type': type } };
  } catch {
    return { data: bytes, headers };
  }
}

async function createUrlTask(context: MockContext, fetch: FetchConfig): Promise<FetchTask> {
  const { Limits } = context.dependencies.settings;
  const upstreamRequest =
    typeof fetch === 'string' ? await buildForwardedRequest(context, fetch) : buildConfiguredRequest(context, fetch);
  const run = async (): Promise<FetchResult> => {
    const { status, headers, bytes } = await callUpstream(upstreamRequest, Limits);
    return { status, ...parsePayload(bytes, headers, Limits.Depth) };
  };
  return { cacheKey: stringify([upstreamRequest.method, upstreamRequest.url.href]), run };
}

/**
 * Runs the task for the first `fetchCount` requests, and returns its last result for later requests. A `fetchCount` of
 * -1 means no limit. If the route has the `_FetchTillData` middleware, the task instead runs for each request until a
 * fetch has succeeded.
 */
async function fetchOrReuse({ config, state }: MockContext, { cacheKey, run }: FetchTask): Promise<FetchResult> {
  const { fetchCount = 1, middlewares = [] } = config;
  const history = state.fetches?.get(cacheKey);
  const isDoneFetching = middlewares.includes('_FetchTillData')
    ? (history?.last.status ?? 200) < 400
    : fetchCount >= 0 && (history?.count ?? 0) >= fetchCount;
  if (history && isDoneFetching) return history.last;
  const result = await run();
  state.fetches ??= new LRUCache<string, FetchHistory>(FETCH_CACHE_OPTIONS);
  state.fetches.set(cacheKey, { count: (history?.count ?? 0) + 1, last: result });
  return result;
}

/**
 * Uses the result of the route's `fetch` as the response. It does nothing if this request already has a fetched result,
 * or if the route has `mockFirst` and a `mock`. With `onlyKind`, a fetch of the other kind is skipped.
 */
export async function applyFetch(context: MockContext, onlyKind?: 'file' | 'url'): Promise<void> {
  const { fetch, mock, mockFirst, skipFetchError } = context.config;
  if (fetch === undefined || context.fetched || (mockFirst && mock !== undefined)) return;
  const template = typeof fetch === 'string' ? fetch : fetch.url;
  if (onlyKind && isUrl(template) !== (onlyKind === 'url')) return;
  try {
    const task = isUrl(template) ? await createUrlTask(context, fetch) : createFileTask(context, template);
    context.fetched = await fetchOrReuse(context, task);
  } catch (error) {
    // `placeholder_refused` is no failed fetch: a request value would have led out of the mock's folder or host.
    if (skipFetchError && error instanceof Problem && error.code !== 'placeholder_refused') return;
    throw error;
  }
  const { status, headers, data } = context.fetched;
  const isFailure = status !== undefined && status >= 400;
  if (isFailure && skipFetchError) return;
  context.data = data;
  context.status = isFailure ? status : (context.status ?? status);
  context.headers = { ...headers, ...context.headers };
}
