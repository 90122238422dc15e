import { Inject, Injectable } from '@nestjs/common';
import { Problem, quote, StartError } from '../../core/errors.js';
import { Authenticator } from '../../http/authenticator.js';
import { type HeaderValues, mapLinkTargets } from '../../http/upstream/headers.js';
import { withoutOwnCredentials } from '../../http/upstream/own-credentials.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';

/** Translates URLs between this server and the backend, which is the server at `Proxy.Url`. */
@Injectable()
export class ProxyTarget {
  /** `Proxy.Url` and its path, both without a trailing slash. */
  readonly #baseUrl: string;
  readonly #basePath: string;

  constructor(
    private readonly authenticator: Authenticator,
    @Inject(SETTINGS) { Proxy: { Url } }: Settings,
  ) {
    if (Url === undefined) throw new StartError('--record needs --proxy, whose exchanges it saves.');
    const url = URL.parse(Url);
    if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash)
      throw new StartError('--proxy must be an http(s) URL with no query, such as http://localhost:9000.');
    this.#baseUrl = url.href.replace(/\/$/, '');
    this.#basePath = url.pathname.replace(/\/$/, '');
  }

  /** Returns the backend's URL for a request, and the headers to send, with this server's own credentials removed. */
  async buildRequest(
    path: string,
    incoming: { query: string; headers: HeaderValues },
  ): Promise<{ url: URL; headers: HeaderValues }> {
    const { headers, query } = await withoutOwnCredentials(incoming, this.authenticator);
    const url = URL.parse(this.#baseUrl + path + (query && `?${query}`));
    if (!url?.href.startsWith(`${this.#baseUrl}/`))
      throw new Problem('invalid_url', `${quote(path)} leaves the address of the proxy.`);
    return { url, headers };
  }

  /**
   * Rewrites the `Location`, `Link` and `Set-Cookie` headers of a response from `url` to refer to this server.
   * Otherwise the client's next requests would bypass the proxy. `localBaseUrl` is this server's URL as the client sees
   * it, and replaces the backend's URL in absolute links. If it is empty, those links become paths.
   */
  rewriteResponseHeaders(headers: HeaderValues, url: URL, localBaseUrl: string): HeaderValues {
    const base = url.origin + this.#basePath;
    const toLocalPath = (target: string): string | undefined => {
      const href = URL.parse(target, url.href)?.href;
      return href?.startsWith(`${base}/`) ? href.slice(base.length).replace(/^\/+/, '/') : undefined;
    };
    const toLocalLink = (target: string): string => {
      const isAbsolute = /^(?:https?:)?\/\//i.test(target);
      const path = isAbsolute || (this.#basePath && target.startsWith('/')) ? toLocalPath(target) : undefined;
      return path === undefined ? target : (isAbsolute ? localBaseUrl : '') + path;
    };
    const { location, 'set-cookie': cookies } = headers;
    return {
      ...mapLinkTargets(headers, toLocalLink),
      ...(typeof location === 'string' && { location: toLocalPath(location) ?? location }),
      ...(cookies && { 'set-cookie': [cookies].flat().map((cookie) => this.#rewriteCookie(cookie)) }),
    };
  }

  /**
   * Removes a cookie's `Domain`, so that it applies to this server's host, and strips the base path from its `Path`.
   */
  #rewriteCookie(cookie: string): string {
    return cookie
      .replaceAll(/;\s*domain\s*=[^;]*/gi, '')
      .replace(/(?<=;\s*path=)[^;]*/i, (path) =>
        `${path}/`.startsWith(`${this.#basePath}/`) ? path.slice(this.#basePath.length) || '/' : path,
      );
  }
}
