import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Inject, Injectable, type OnModuleDestroy } from '@nestjs/common';
import { getErrorMessage, Problem, quote } from '../../core/errors.js';
import { Connections } from '../../http/connections.js';
import { Log } from '../../http/logging/log.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { createRawReply, type Reply } from '../../http/reply/reply.js';
import { DynamicRoutes, type RouteRequest } from '../../http/routing/dynamic-routes.js';
import { pickEndToEndHeaders, restoreRawHeaders, withoutConditionalHeaders } from '../../http/upstream/headers.js';
import { hashRequestBody } from '../../http/upstream/recorded-bodies.js';
import {
  createUpstreamTimeoutError,
  readUpstreamBody,
  requireAllowedSize,
  sendUpstream,
  toUpstreamProblem,
} from '../../http/upstream/upstream.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { ProxyTarget } from './proxy-target.js';
import { readAhead, readRest } from './read-ahead.js';
import { Recorder } from './recorder.js';

/**
 * The proxy buffers a response body for this long before it starts to stream. If the backend fails within that time,
 * the client still gets an error status instead of a truncated body.
 */
const READ_AHEAD_MS = 100;

function abortOnClose(res: ServerResponse): AbortController {
  const controller = new AbortController();
  // The client may have disconnected already, for example during a simulated delay.
  if (res.closed) controller.abort();
  else res.once('close', () => controller.abort());
  return controller;
}

/** Forwards each request that no other route handles to the backend. */
@Injectable()
export class HttpProxy implements OnModuleDestroy {
  readonly #recorder: Recorder | undefined;

  constructor(
    private readonly proxyTarget: ProxyTarget,
    private readonly connections: Connections,
    private readonly log: Log,
    dynamicRoutes: DynamicRoutes,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    const { Record } = settings.Proxy;
    this.#recorder = Record === undefined ? undefined : new Recorder(Record, log);
    dynamicRoutes.createProxyHandler = (routeRequest) => (request, req) =>
      this.#forward(request, routeRequest, req.rawHeaders, abortOnClose(req.res!));
  }

  async onModuleDestroy(): Promise<void> {
    await this.#recorder?.finish();
  }

  /** Forwards one request. `abortController` cancels the request to the backend. */
  async #forward(
    request: PlainRequest,
    routeRequest: RouteRequest,
    rawHeaders: string[],
    abortController: AbortController,
  ): Promise<Reply> {
    const { method, path, query } = routeRequest;
    const { FetchMs, UpstreamBytes } = this.settings.Limits;
    const endToEndHeaders = pickEndToEndHeaders(request.headers);
    // A recording needs the whole response, so the backend must not respond with 304 Not Modified.
    const sentHeaders = this.#recorder ? withoutConditionalHeaders(endToEndHeaders) : endToEndHeaders;
    const { url, headers } = await this.proxyTarget.buildRequest(path, { headers: sentHeaders, query });
    const body = await request.body.readBytes();

    let timeoutError: Error | undefined;
    /** Awaits the backend with a timeout. Each wait has its own timer, so a slow client cannot cause a timeout. */
    const waitForBackend = async <T>(pending: Promise<T>, hasTimeout = true): Promise<T> => {
      const timeOut = (): void => abortController.abort((timeoutError = createUpstreamTimeoutError(url, FetchMs)));
      const timer = hasTimeout ? setTimeout(timeOut, FetchMs) : undefined;
      try {
        return await pending;
      } catch (error) {
        throw timeoutError ?? toUpstreamProblem(error, url);
      } finally {
        clearTimeout(timer);
      }
    };
    const outgoing = sendUpstream(
      { method, url, headers: restoreRawHeaders(headers, { rawHeaders }), body },
      abortController.signal,
    );
    const [response] = (await waitForBackend(outgoing.then((sent) => once(sent, 'response')))) as [IncomingMessage];
    const status = response.statusCode!;
    const { 'content-type': type = '', 'content-length': length, 'content-encoding': encoding } = response.headers;
    const receivedHeaders = pickEndToEndHeaders(response.headers);
    const isEventStream = /^text\/event-stream/i.test(type);
    if (method !== 'HEAD') requireAllowedSize(Number(length ?? 0), url, UpstreamBytes);

    const recording = this.#recorder?.start(routeRequest, hashRequestBody(body, request.headers['content-type']), {
      status,
      // The empty origin turns links to the backend into paths, so that the recording can be replayed at any address.
      headers: this.proxyTarget.rewriteResponseHeaders(receivedHeaders, url, ''),
    });
    const bodyChunks = readUpstreamBody(response, url, isEventStream ? Infinity : UpstreamBytes);
    async function readChunk(): Promise<Buffer | undefined> {
      const { value: chunk } = (await waitForBackend(bodyChunks.next(), !isEventStream)) as { value?: Buffer };
      if (chunk) recording?.add(chunk);
      return chunk;
    }
    // An event stream is not buffered, because its client needs the headers before the first event arrives.
    const { head, rest } = isEventStream
      ? { head: Buffer.alloc(0), rest: readRest(readChunk) }
      : await readAhead(readChunk, READ_AHEAD_MS);
    const localHeaders = this.proxyTarget.rewriteResponseHeaders(
      receivedHeaders,
      url,
      request.address.origin + request.address.mountPath,
    );
    const reply = createRawReply(status, head, restoreRawHeaders(localHeaders, response));
    // A recorded stream gets no `Content-Length`, or the client could finish before the recording is saved.
    if (length !== undefined && !encoding && (method === 'HEAD' || (rest && !recording)))
      reply.headers['Content-Length'] = length;
    if (rest)
      reply.stream = this.#streamBody(rest, abortController, `${method} ${path}`, async () => recording?.save());
    else await recording?.save();
    return reply;
  }

  /** Streams the rest of a body. The status has already been sent, so the cause of a failure can only be logged. */
  async *#streamBody(
    chunks: AsyncIterable<Buffer>,
    abortController: AbortController,
    requestLabel: string,
    onEnd: () => Promise<void>,
  ): AsyncGenerator<Buffer> {
    const unsubscribe = this.connections.onStop(() => abortController.abort());
    try {
      yield* chunks;
      await onEnd();
    } catch (error) {
      const isCancelled = abortController.signal.aborted && !(abortController.signal.reason instanceof Problem);
      if (!isCancelled) this.log.warn(`The answer to ${quote(requestLabel)} was cut off. ${getErrorMessage(error)}`);
      throw error;
    } finally {
      unsubscribe();
    }
  }
}
