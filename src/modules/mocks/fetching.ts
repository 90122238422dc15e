import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { isIPv6, type Socket } from 'node:net';
import { extname } from 'node:path';
import { LRUCache } from 'lru-cache';
import { contentType } from 'mime-types';
import { messageOf, Problem } from '../../core/errors.js';
import { parseJson } from '../../core/json/parse.js';
import { stringify } from '../../core/json/stringify.js';
import { isObject, type Json } from '../../core/json/value.js';
import { JSON_TYPE } from '../../http/body/body-reader.js';
import { withoutOwnCredentials } from '../../http/upstream/own-credentials.js';
import {
  callUpstream,
  endToEnd,
  type HeaderValues,
  type Outgoing,
  unconditional,
} from '../../http/upstream/upstream.js';
import { isLoopbackHost } from '../../http/url.js';
import { readJsonValue } from '../../settings/read-file.js';
import { fileFor, isUrl, urlFor } from './fetch-targets.js';
import { headersFrom } from './headers.js';
import { textOrNothing, fillText, fillValue } from './placeholders.js';
import type { Fetch } from './route-config.js';
import type { Fetched, MockContext } from './mock-context.js';

const JSON_FILE = /\.(?:json[c5]?|har)$/i;
const MAX_KEPT = {
  max: 1000,
  maxSize: 100 * 1024 * 1024,
  sizeCalculation: ({ last: { data } }: { last: Fetched }): number =>
    1 + (Buffer.isBuffer(data) ? data.length : textOrNothing(data).length),
};

/** `name` identifies the file or the HTTP request. The fetch count and the last result are kept per name. */
interface Errand {
  readonly name: string;
  readonly run: () => Promise<Fetched>;
}

function fileErrand({ facts, route, needs }: MockContext, template: string): Errand {
  const file = fileFor(template, facts, route.folder, needs.given.isPublic);
  const read = async (): Promise<Fetched> => {
    if (JSON_FILE.test(file))
      return {
        status: undefined,
        headers: {},
        data: readJsonValue(file, 'mock', { warn: (message) => needs.log.warn(message) }),
      };
    return {
      status: undefined,
      headers: { 'content-type': contentType(extname(file)) || 'application/octet-stream' },
      data: await readFile(file),
    };
  };
  return {
    name: file,
    run: () => read().catch((error: unknown) => Promise.reject(new Problem('upstream_failed', messageOf(error)))),
  };
}

function isThisServer(url: URL, { localAddress = '', localPort }: Socket): boolean {
  const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));
  const ownAddress = URL.parse(`http://${isIPv6(localAddress) ? `[${localAddress}]` : localAddress}`)?.hostname;
  return port === localPort && (isLoopbackHost(url.hostname) || url.hostname === ownAddress);
}

/** When `fetch` is a plain URL, the incoming request is forwarded to that URL. */
async function proxied({ req, routeRequest, facts, needs }: MockContext, template: string): Promise<Outgoing> {
  const url = urlFor(template, facts);
  const sent = { headers: unconditional(endToEnd(req.headers)), query: routeRequest.query };
  // A mock may call another route of this server, which needs the caller's credentials.
  const { headers, query } = isThisServer(url, req.socket)
    ? sent
    : await withoutOwnCredentials(sent, needs.authenticator);
  const own = new Set(url.searchParams.keys());
  const others = query.split('&').filter((raw) => raw !== '' && !own.has([...new URLSearchParams(raw).keys()][0]!));
  url.search = [url.search.slice(1), ...others].filter((part) => part !== '').join('&');
  return { method: req.method, url, headers, body: await needs.bodies.bytes(req) };
}

function spelledOut(
  { req, facts }: MockContext,
  { method = 'GET', url: template, params = {}, headers: given = {}, data }: Exclude<Fetch, string>,
): Outgoing {
  const url = urlFor(template, facts);
  const parameters = fillValue(params, facts);
  for (const [name, value] of Object.entries(isObject(parameters) ? parameters : {}))
    for (const each of [value].flat()) url.searchParams.append(name, textOrNothing(each));
  const body = data === undefined ? null : fillValue(data, facts);
  const type =
    body === null
      ? {}
      : { 'content-type': typeof body === 'string' ? 'text/plain; charset=utf-8' : 'application/json' };
  const headers = endToEnd({ ...type, ...headersFrom(given, facts), ...(req.headers.via && { via: req.headers.via }) });
  return {
    method: fillText(method, facts).toUpperCase(),
    url,
    headers,
    body: body === null ? undefined : Buffer.from(textOrNothing(body)),
  };
}

/** JSON is parsed, so that middleware and other formats can use it. */
function payloadOf(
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

async function urlErrand(turn: MockContext, fetch: Fetch): Promise<Errand> {
  const { Limits } = turn.needs.settings;
  const outgoing = typeof fetch === 'string' ? await proxied(turn, fetch) : spelledOut(turn, fetch);
  const run = async (): Promise<Fetched> => {
    const { status, headers, bytes } = await callUpstream(outgoing, Limits);
    return { status, ...payloadOf(bytes, headers, Limits.Depth) };
  };
  return { name: stringify([outgoing.method, outgoing.url.href]), run };
}

async function fetchOrReplay({ config, state }: MockContext, { name, run }: Errand): Promise<Fetched> {
  const { fetchCount = 1, middlewares = [] } = config;
  const known = state.fetches?.get(name);
  const isDone = middlewares.includes('_FetchTillData')
    ? (known?.last.status ?? 200) < 400
    : fetchCount >= 0 && (known?.count ?? 0) >= fetchCount;
  if (known && isDone) return known.last;
  const last = await run();
  (state.fetches ??= new LRUCache<string, { count: number; last: Fetched }>(MAX_KEPT)).set(name, {
    count: (known?.count ?? 0) + 1,
    last,
  });
  return last;
}

/** Uses the result of the route's `fetch` as the response. With `only`, a fetch of the other kind is skipped. */
export async function fetchInto(turn: MockContext, only?: 'file' | 'url'): Promise<void> {
  const { fetch, mock, mockFirst, skipFetchError } = turn.config;
  if (fetch === undefined || turn.fetched || (mockFirst && mock !== undefined)) return;
  const template = typeof fetch === 'string' ? fetch : fetch.url;
  if (only && isUrl(template) !== (only === 'url')) return;
  try {
    turn.fetched = await fetchOrReplay(
      turn,
      isUrl(template) ? await urlErrand(turn, fetch) : fileErrand(turn, template),
    );
  } catch (error) {
    if (skipFetchError && error instanceof Problem && error.code !== 'placeholder_refused') return;
    throw error;
  }
  const { status, headers, data } = turn.fetched;
  const isFailure = status !== undefined && status >= 400;
  if (isFailure && skipFetchError) return;
  turn.data = data;
  turn.status = isFailure ? status : (turn.status ?? status);
  turn.headers = { ...headers, ...turn.headers };
}
