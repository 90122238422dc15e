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
import { Backend } from './backend.js';

const UPGRADE_HEADERS = { connection: 'Upgrade', upgrade: 'websocket' };

/** The backend's response to the upgrade request. `socket` is undefined if the backend has rejected the upgrade. */
interface Handshake {
  readonly response: IncomingMessage;
  readonly socket?: Duplex;
}

function formatHead({ statusCode, statusMessage }: IncomingMessage, headers: HeaderValues): Buffer {
  const lines = Object.entries(headers).flatMap(([name, value]) => [value].flat().map((text) => `${name}: ${text}`));
  return Buffer.from([`HTTP/1.1 ${statusCode} ${statusMessage}`, ...lines, '', ''].join('\r\n'), 'latin1');
}

/** Forwards each WebSocket that no other route handles to the backend. It passes the bytes on without reading them. */
@Injectable()
export class WebSocketProxy {
  constructor(
    private readonly backend: Backend,
    private readonly authenticator: Authenticator,
    private readonly accessRules: AccessRules,
    connections: Connections,
    @Inject(SETTINGS) private readonly settings: Settings,
    @Optional() private readonly publicPaths?: PublicPathService,
  ) {
    connections.fallback = (upgrade) => this.#forward(upgrade);
  }

  async #forward({ req, socket, head }: Upgrade): Promise<void> {
    const path = getUrlPath(req.url ?? '');
    const session = await this.authenticator.identify(readSocketCredentials(req));
    if (!this.publicPaths?.includes('GET', path)) this.accessRules.requireCredentials(session.caller);
    const { url, headers } = await this.backend.address(path, {
      headers: pickEndToEndHeaders(req.headers),
      query: getQueryString(req.url ?? ''),
    });
    const { response, socket: backendSocket } = await this.#shakeHands(
      url,
      restoreRawHeaders({ ...headers, ...UPGRADE_HEADERS }, req),
    );

    if (socket.destroyed) return void (backendSocket ?? response).destroy();

    const { 'content-encoding': encoding } = response.headers;
    const ownHeaders = backendSocket
      ? UPGRADE_HEADERS
      : { connection: 'close', ...(encoding && { 'content-encoding': encoding }) };
    const localHeaders = this.backend.localize(pickEndToEndHeaders(response.headers), url, '');
    socket.write(formatHead(response, restoreRawHeaders({ ...localHeaders, ...ownHeaders }, response)));
    if (!backendSocket) return void pipeline(response, socket, () => socket.destroy());
    // Close the connection when the client's credentials stop being valid.
    const unwatch = session.watch(() => socket.destroy());
    backendSocket.write(head);
    pipeline(socket, backendSocket, socket, () => {
      unwatch();
      for (const each of [socket, backendSocket]) each.destroy();
    });
  }

  async #shakeHands(url: URL, headers: HeaderValues): Promise<Handshake> {
    const { FetchMs } = this.settings.Limits;
    const call = new AbortController();
    const timer = setTimeout(() => call.abort(), FetchMs);
    try {
      const outgoing = await sendUpstream({ method: 'GET', url, headers, body: undefined }, call.signal);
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
      throw call.signal.aborted ? createUpstreamTimeoutError(url, FetchMs) : toUpstreamProblem(error, url);
    } finally {
      clearTimeout(timer);
    }
  }
}
