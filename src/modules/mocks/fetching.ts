import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { isIPv6, type Socket } from 'node:net';
import { extname } from 'node:path';
import { LRUCache } from 'lru-cache';
import { contentType } from 'mime-types';
import { getErrorMessage, Problem } from '../../core/errors.js';
import { parseJson } from '../../core/json/parse.js';
import { stringify } from '../../core/json/stringify.js';
import { isObject, type Json } from '../../core/json/value.js';
import { JSON_TYPE } from '../../http/body/request-body.js';
import { withoutOwnCredentials } from '../../http/upstream/own-credentials.js';
import {
  callUpstream,
  type HeaderValues,
  pickEndToEndHeaders,
  type UpstreamRequest,
  withoutConditionalHeaders,
} from '../../http/upstream/upstream.js';
import { isLoopbackHost } from '../../http/url.js';
import { readJsonValue } from '../../settings/read-file.js';
import { isUrl, resolveFetchFile, resolveFetchUrl } from './fetch-targets.js';
import { buildMockHeaders } from './headers.js';
import type { FetchResult, MockContext } from './mock-context.js';
import { fillText, fillValue, toTextOrEmpty } from './placeholders.js';
import type { Fetch } from './route-config.js';

const JSON_FILE = /\.(?:json[c5]?|har)$/i;
const FETCH_CACHE_OPTIONS = {
  max: 1000,
  maxSize: 100 * 1024 * 1024,
  sizeCalculation: ({ last: { data } }: { last: FetchResult }): number =>
    1 + (Buffer.isBuffer(data) ? data.length : toTextOrEmpty(data).length),
};

/** `name` identifies the file or the HTTP request. The fetch count and the last result are kept per name. */
interface FetchTask {
  readonly name: string;
  readonly run: () => Promise<FetchResult>;
}

function createFileTask({ placeholderValues, route, dependencies }: MockContext, template: string): FetchTask {
  const file = resolveFetchFile(template, placeholderValues, route.folder, (folder, path) =>
    dependencies.staticFiles.isPublic(folder, path),
  );
  const read = async (): Promise<FetchResult> => {
    if (JSON_FILE.test(file))
      return {
        status: undefined,
        headers: {},
        data: readJsonValue(file, 'mock', { warn: (message) => dependencies.log.warn(message) }),
      };
    return {
      status: undefined,
      headers: { 'content-type': contentType(extname(file)) || 'application/octet-stream' },
      data: await readFile(file),
    };
  };
  return {
    name: file,
    run: () => read().catch((error: unknown) => Promise.reject(new Problem('upstream_failed', getErrorMessage(error)))),
  };
}

function isThisServer(url: URL, { localAddress = '', localPort }: Socket): boolean {
  const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));
  const ownAddress = URL.parse(`http://${isIPv6(localAddress) ? `[${localAddress}]` : localAddress}`)?.hostname;
  return port === localPort && (isLoopbackHost(url.hostname) || url.hostname === ownAddress);
}

/** When `fetch` is a plain URL, the incoming request is forwarded to that URL. */
async function buildForwardedRequest(
  { request, req, routeRequest, placeholderValues, dependencies }: MockContext,
  template: string,
): Promise<UpstreamRequest> {
  const url = resolveFetchUrl(template, placeholderValues);
  const sent = { headers: withoutConditionalHeaders(pickEndToEndHeaders(request.headers)), query: routeRequest.query };
  // A mock may call another route of this server, which needs the caller's credentials.
  const { headers, query } = isThisServer(url, req.socket)
    ? sent
    : await withoutOwnCredentials(sent, dependencies.authenticator);
  const own = new Set(url.searchParams.keys());
  const others = query.split('&').filter((raw) => raw !== '' && !own.has([...new URLSearchParams(raw).keys()][0]!));
  url.search = [url.search.slice(1), ...others].filter((part) => part !== '').join('&');
  return { method: request.method, url, headers, body: await request.body.readBytes() };
}

function buildConfiguredRequest(
  { request, placeholderValues }: MockContext,
  { method = 'GET', url: template, params = {}, headers: given = {}, data }: Exclude<Fetch, string>,
): UpstreamRequest {
  const url = resolveFetchUrl(template, placeholderValues);
  const parameters = fillValue(params, placeholderValues);
  for (const [name, value] of Object.entries(isObject(parameters) ? parameters : {}))
    for (const each of [value].flat()) url.searchParams.append(name, toTextOrEmpty(each));
  const body = data === undefined ? null : fillValue(data, placeholderValues);
  const type =
    body === null
      ? {}
      : { 'content-type': typeof body === 'string' ? 'text/plain; charset=utf-8' : 'application/json' };
  const headers = pickEndToEndHeaders({
    ...type,
    ...buildMockHeaders(given, placeholderValues),
    ...(request.headers.via && { via: request.headers.via }),
  });
  return {
    method: fillText(method, placeholderValues).toUpperCase(),
    url,
    headers,
    body: body === null ? undefined : Buffer.from(toTextOrEmpty(body)),
  };
}

/** JSON is parsed, so that middleware and other formats can use it. */
function parsePayload(
  bytes: Buffer,
  headers: HeaderValues,
  maxDepth: number,
): { data: Json | Buffer; headers: HeaderValues } {
  const { 'content-type': type = '', etag: _etag, ...others } = headers;
  if (!JSON_TYPE.test(String(type).split(';')[0]!.trim()) || !isUtf8(bytes)) return { data: bytes, headers };
  try {
    const data = parseJson(bytes.toString(), { subject: 'answer', maxDepth });
    return typeof data === 'string'
      ? { data: bytes, headers }
      : { data, headers: String(type).startsWith('application/json') ? others : { ...others, 'content-type': type } };
  } catch {
    return { data: bytes, headers };
  }
}

async function createUrlTask(context: MockContext, fetch: Fetch): Promise<FetchTask> {
  const { Limits } = context.dependencies.settings;
  const outgoing =
    typeof fetch === 'string' ? await buildForwardedRequest(context, fetch) : buildConfiguredRequest(context, fetch);
  const run = async (): Promise<FetchResult> => {
    const { status, headers, bytes } = await callUpstream(outgoing, Limits);
    return { status, ...parsePayload(bytes, headers, Limits.Depth) };
  };
  return { name: stringify([outgoing.method, outgoing.url.href]), run };
}

async function fetchOrReplay({ config, state }: MockContext, { name, run }: FetchTask): Promise<FetchResult> {
  const { fetchCount = 1, middlewares = [] } = config;
  const known = state.fetches?.get(name);
  const isDone = middlewares.includes('_FetchTillData')
    ? (known?.last.status ?? 200) < 400
    : fetchCount >= 0 && (known?.count ?? 0) >= fetchCount;
  if (known && isDone) return known.last;
  const last = await run();
  (state.fetches ??= new LRUCache<string, { count: number; last: FetchResult }>(FETCH_CACHE_OPTIONS)).set(name, {
    count: (known?.count ?? 0) + 1,
    last,
  });
  return last;
}

/** Uses the result of the route's `fetch` as the response. With `only`, a fetch of the other kind is skipped. */
export async function applyFetch(context: MockContext, only?: 'file' | 'url'): Promise<void> {
  const { fetch, mock, mockFirst, skipFetchError } = context.config;
  if (fetch === undefined || context.fetched || (mockFirst && mock !== undefined)) return;
  const template = typeof fetch === 'string' ? fetch : fetch.url;
  if (only && isUrl(template) !== (only === 'url')) return;
  try {
    context.fetched = await fetchOrReplay(
      context,
      isUrl(template) ? await createUrlTask(context, fetch) : createFileTask(context, template),
    );
  } catch (error) {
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
