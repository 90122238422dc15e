import { Inject, Injectable, Module, type OnModuleDestroy } from '@nestjs/common';
import { Problem, quote, StartError } from '../../core/errors.js';
import { Authenticator } from '../../http/authenticator.js';
import { Log } from '../../http/logging/log.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { createRawReply, type Reply } from '../../http/reply/reply.js';
import { DynamicRoutes, type RouteRequest } from '../../http/routing/dynamic-routes.js';
import { withoutOwnCredentials } from '../../http/upstream/own-credentials.js';
import { callUpstream, pickEndToEndHeaders, withoutConditionalHeaders } from '../../http/upstream/upstream.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { Recorder } from './recorder.js';

/** Forwards each request that no other route handles to the server at `Proxy.Url`. */
@Injectable()
class FallbackProxy implements OnModuleDestroy {
  readonly #baseUrl: string;
  readonly #recorder: Recorder | undefined;

  constructor(
    private readonly authenticator: Authenticator,
    dynamicRoutes: DynamicRoutes,
    log: Log,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    const { Url, Record } = settings.Proxy;
    if (Url === undefined) throw new StartError('--record needs --proxy, whose exchanges it saves.');
    const url = URL.parse(Url);
    if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash)
      throw new StartError('--proxy must be an http(s) URL with no query, such as http://localhost:9000.');
    this.#baseUrl = url.href.replace(/\/$/, '');
    this.#recorder = Record === undefined ? undefined : new Recorder(Record, log);
    dynamicRoutes.proxy = (routeRequest) => (request) => this.#forward(request, routeRequest);
  }

  async onModuleDestroy(): Promise<void> {
    await this.#recorder?.finish();
  }

  async #forward(request: PlainRequest, routeRequest: RouteRequest): Promise<Reply> {
    const { method, path } = routeRequest;
    const endToEndHeaders = pickEndToEndHeaders(request.headers);
    // A recording needs the whole response, so the upstream server must not answer with 304 Not Modified.
    const sentHeaders = this.#recorder ? withoutConditionalHeaders(endToEndHeaders) : endToEndHeaders;
    const sent = { headers: sentHeaders, query: routeRequest.query };
    const { headers, query } = await withoutOwnCredentials(sent, this.authenticator);
    const url = URL.parse(this.#baseUrl + path + (query && `?${query}`));
    if (!url?.href.startsWith(`${this.#baseUrl}/`))
      throw new Problem('invalid_url', `${quote(path)} leaves the address of the proxy.`);
    const body = await request.body.readBytes();
    const response = await callUpstream({ method, url, headers, body }, this.settings.Limits);
    // If a redirect points at the upstream server, turn it into a local path. Otherwise the client would bypass the
    // proxy from here on.
    const { location } = response.headers;
    const upstreamBase = url.origin + new URL(this.#baseUrl).pathname.replace(/\/$/, '');
    if (typeof location === 'string' && URL.parse(location, url.href)?.href.startsWith(`${upstreamBase}/`))
      response.headers.location = new URL(location, url).href.slice(upstreamBase.length).replace(/^\/+/, '/');
    await this.#recorder?.record(routeRequest, response);
    return createRawReply(response.status, response.bytes, response.headers);
  }
}

@Module({ providers: [FallbackProxy] })
export class ProxyModule {}
