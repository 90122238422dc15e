import type { IncomingMessage } from 'node:http';
import { type Duplex, pipeline } from 'node:stream';
import { Inject, Injectable, Optional } from '@nestjs/common';
import { AccessRules } from '../../data/access-rules.js';
import { Authenticator, readSocketCredentials } from '../../http/authenticator.js';
import { Connections, type Upgrade } from '../../http/connections.js';
import { type HeaderValues, pickEndToEndHeaders, restoreRawHeaders } from '../../http/upstream/headers.js';
import { createUpstreamTimeoutError, sendUpstream, toUpstreamProblem } from '../../http/upstream/upstream.js';
import { getQueryString, getUrlPath } from '../../http/url.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { PublicPathService } from '../auth/auth.module.js';
import { ProxyTarget } from './proxy-target.js';

const UPGRADE_HEADERS = { connection: 'Upgrade', upgrade: 'websocket' };

/** The backend's response to the upgrade request. `socket` is undefined if the backend has rejected the upgrade. */
interface Handshake {
  readonly response: IncomingMessage;
  readonly socket?: Duplex;
}

function formatResponseHead({ statusCode, statusMessage }: IncomingMessage, headers: HeaderValues): Buffer {
  const lines = Object.entries(headers).flatMap(([name, value]) => [value].flat().map((text) => `${name}: ${text}`));
  return Buffer.from([`HTTP/1.1 ${statusCode} ${statusMessage}`, ...lines, '', ''].join('\r\n'), 'latin1');
}

/** Forwards each WebSocket that no other route handles to the backend. It passes the bytes on without reading them. */
@Injectable()
export class WebSocketProxy {
  constructor(
    private readonly proxyTarget: ProxyTarget,
    private readonly authenticator: Authenticator,
    private readonly accessRules: AccessRules,
    connections: Connections,
    @Inject(SETTINGS) private readonly settings: Settings,
    @Optional() private readonly publicPaths?: PublicPathService,
  ) {
    connections.fallbackHandler = (upgrade) => this.#forward(upgrade);
  }

  async #forward({ req, socket, head }: Upgrade): Promise<void> {
    const path = getUrlPath(req.url ?? '');
    const session = await this.authenticator.identify(readSocketCredentials(req));
    if (!this.publicPaths?.includes('GET', path)) this.accessRules.requireCredentials(session.caller);
    const { url, headers } = await this.proxyTarget.buildRequest(path, {
      headers: pickEndToEndHeaders(req.headers),
      query: getQueryString(req.url ?? ''),
    });
    const { response, socket: backendSocket } = await this.#sendHandshake(
      url,
      restoreRawHeaders({ ...headers, ...UPGRADE_HEADERS }, req),
    );

    if (socket.destroyed) return void (backendSocket ?? response).destroy();

    // The body of a rejection is passed on unchanged, so it needs the encoding that `pickEndToEndHeaders` leaves out.
    const { 'content-encoding': encoding } = response.headers;
    const connectionHeaders = backendSocket
      ? UPGRADE_HEADERS
      : { connection: 'close', ...(encoding && { 'content-encoding': encoding }) };
    // The empty origin turns absolute links to the backend into paths on this server.
    const localHeaders = this.proxyTarget.rewriteResponseHeaders(pickEndToEndHeaders(response.headers), url, '');
    socket.write(formatResponseHead(response, restoreRawHeaders({ ...localHeaders, ...connectionHeaders }, response)));
    if (!backendSocket) return void pipeline(response, socket, () => socket.destroy());
    // Close the connection when the client's credentials stop being valid.
    const unwatch = session.watch(() => socket.destroy());
    backendSocket.write(head);
    pipeline(socket, backendSocket, socket, () => {
      unwatch();
      for (const openSocket of [socket, backendSocket]) openSocket.destroy();
    });
  }

  async #sendHandshake(url: URL, headers: HeaderValues): Promise<Handshake> {
    const { FetchMs } = this.settings.Limits;
    const abortController = new AbortController();
    const timer = setTimeout(() => abortController.abort(), FetchMs);
    try {
      const outgoing = await sendUpstream({ method: 'GET', url, headers, body: undefined }, abortController.signal);
      return await new Promise((done, fail) =>
        outgoing
          .on('upgrade', (response, socket, head) => {
            // The backend's first messages may have arrived together with its headers.
            socket.unshift(head);
            done({ response, socket });
          })
          .on('response', (response) => done({ response }))
          .on('error', fail),
      );
    } catch (error) {
      throw abortController.signal.aborted ? createUpstreamTimeoutError(url, FetchMs) : toUpstreamProblem(error, url);
    } finally {
      clearTimeout(timer);
    }
  }
}
