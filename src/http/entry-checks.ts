import type { IncomingMessage } from 'node:http';
import { Inject, Injectable } from '@nestjs/common';
import type { RequestHandler } from 'express';
import { requireAllowedOrigin } from '../data/caller.js';
import { type Settings, SETTINGS } from '../settings/settings.js';
import { createHostCheck } from './allowed-hosts.js';
import { cors } from './cors.js';
import { Log } from './logging/log.js';
import { OriginPolicy } from './origin-policy.js';
import { addVaryHeader } from './reply/send.js';
import { getCaller, updateCaller } from './request-caller.js';

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);

/** The first checks on every request and WebSocket: the `Host` header, CORS and the origin. */
@Injectable()
export class EntryChecks {
  readonly #checkHost: ((req: IncomingMessage) => void) | undefined;
  readonly #originPolicy: OriginPolicy;

  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    log: Log,
  ) {
    this.#checkHost = createHostCheck(settings.AllowedHosts, (message) => log.warn(message));
    this.#originPolicy = new OriginPolicy(settings.Cors, log);
  }

  /**
   * Rejects a write from a disallowed origin. A GET from such an origin passes, since the page cannot read the
   * response. Its caller is marked with `isForeign`, so that a GraphQL mutation or JSONP can be rejected later.
   */
  readonly middleware: RequestHandler = (req, res, next) => {
    const { Enabled: sendsCors } = this.settings.Cors;
    if (sendsCors) addVaryHeader(res, 'Origin');
    this.#checkHostAndOrigin(req, !SAFE_METHODS.has(req.method));
    const { origin } = req.headers;
    if (sendsCors && origin !== undefined && this.#originPolicy.allows(origin)) cors(req, res, next);
    else next();
  };

  /** Always rejects a WebSocket from a disallowed origin, since browsers apply no CORS to WebSockets. */
  checkUpgrade(req: IncomingMessage): void {
    this.#checkHostAndOrigin(req, true);
  }

  #checkHostAndOrigin(req: IncomingMessage, rejectsForeignOrigin: boolean): void {
    this.#checkHost?.(req);
    if (this.#originPolicy.isForeign(req)) updateCaller(req, { isForeign: true });
    if (rejectsForeignOrigin) requireAllowedOrigin(getCaller(req));
  }
}
