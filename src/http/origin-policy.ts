import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { quote } from '../core/errors.js';
import type { Settings } from '../settings/settings.js';
import type { Log } from './logging/log.js';
import { getFirstHeaderValue, isLoopbackHost } from './url.js';

function isLoopbackOrigin(origin: string): boolean {
  return isLoopbackHost(URL.parse(origin)?.hostname ?? '');
}

/** Drops a default port and a trailing slash. `URL.origin` would be "null" for a scheme such as `capacitor:`. */
function normalizeOrigin(text: string): string {
  const url = URL.parse(text);
  return url ? `${url.protocol}//${url.host}`.toLowerCase() : text;
}

/**
 * Returns the origin of the page that sent the request. A request for an image, a script or a link has no `Origin`, so
 * its `Referer` is used. A page can hide the `Referer`, but cannot forge it.
 */
function findPageOrigin({ origin, referer }: IncomingHttpHeaders): string | undefined {
  return origin ?? (referer && normalizeOrigin(referer));
}

/** Whether the request is same-origin, or does not come from a web page at all. */
export function isSameOriginOrDirect({ headers }: Pick<IncomingMessage, 'headers'>): boolean {
  const { origin, host, 'sec-fetch-site': site, 'x-forwarded-host': forwardedHost } = headers;
  // Sec-Fetch-Site is preferred, since it stays correct behind a proxy that changes Host.
  if (site !== undefined) return site === 'same-origin' || site === 'none';
  if (origin === undefined) return true;
  const url = URL.parse(origin);
  if (!url) return false;
  const ownHosts = [host, getFirstHeaderValue(forwardedHost)];
  return ownHosts.some((ownHost) => ownHost && URL.parse(`${url.protocol}//${ownHost}`)?.host === url.host);
}

/**
 * Whether the page that sent a request may authenticate with the user's cookie. This is stricter than CORS, which
 * allows any page by default: the page must come from this server, or be listed in `Cors.Origins`. If that setting is
 * missing, any page on this machine is allowed too. For cookies, the entry `*` means the same as `local`: any page on
 * this machine.
 */
export function mayUseCookies(headers: IncomingHttpHeaders, { Origins = ['local'] }: Settings['Cors']): boolean {
  const origin = findPageOrigin(headers);
  if (isSameOriginOrDirect({ headers: { ...headers, origin } })) return true;
  if (origin === undefined) return false;
  return Origins.some((listedOrigin) =>
    listedOrigin === 'local' || listedOrigin === '*'
      ? isLoopbackOrigin(origin)
      : normalizeOrigin(listedOrigin) === normalizeOrigin(origin),
  );
}

/** Decides which pages may use the server, by `Cors.Enabled` and `Cors.Origins`. */
export class OriginPolicy {
  /** The allowed origins. Undefined with the default settings, which allow every origin. */
  readonly #allowedOrigins: ReadonlySet<string> | undefined;
  #hasWarned = false;
  /**
   * Caches the last origin on this machine, to skip the checks when an app sends it again. It is only set with the
   * default settings.
   */
  #lastLoopbackOrigin: string | undefined;

  constructor(
    { Enabled, Origins }: Settings['Cors'],
    private readonly log: Log,
  ) {
    this.#allowedOrigins = Origins || !Enabled ? new Set(Origins?.map(normalizeOrigin)) : undefined;
  }

  allows(origin: string): boolean {
    const allowedOrigins = this.#allowedOrigins;
    if (!allowedOrigins || allowedOrigins.has('*') || allowedOrigins.has(normalizeOrigin(origin))) return true;
    return allowedOrigins.has('local') && isLoopbackOrigin(origin);
  }

  /**
   * Whether the request comes from a page whose origin is not allowed. With the default settings, it logs a warning for
   * the first origin that is not on this machine.
   */
  isForeign(req: IncomingMessage): boolean {
    if (this.#lastLoopbackOrigin !== undefined && req.headers.origin === this.#lastLoopbackOrigin) return false;
    if (isSameOriginOrDirect(req)) return false;
    const origin = findPageOrigin(req.headers);
    if (!this.#allowedOrigins && origin) this.#cacheOrWarnAboutOrigin(origin);
    return !this.allows(origin ?? '');
  }

  /** Caches an origin that is on this machine. Logs a warning for the first origin that is not. */
  #cacheOrWarnAboutOrigin(origin: string): void {
    if (isLoopbackOrigin(origin)) this.#lastLoopbackOrigin = origin;
    if (this.#hasWarned || this.#lastLoopbackOrigin === origin) return;
    this.#hasWarned = true;
    this.log.warn(
      `A page from ${quote(origin)} has called this server, which any page may do. ` +
        'To allow only some, list them in the setting Cors.Origins, where "local" stands for this machine.',
    );
  }
}
