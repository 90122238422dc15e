import type { IncomingHttpHeaders } from 'node:http';
import { unescape } from 'node:querystring';
import { Inject, Injectable } from '@nestjs/common';
import type { NextFunction, Request, Response } from 'express';
import { parseJson } from '../../core/json/parse.js';
import { stringify } from '../../core/json/stringify.js';
import { buildObject, type Json, type JsonObject } from '../../core/json/value.js';
import { AccessRules } from '../../data/access-rules.js';
import type { Caller, Scope } from '../../data/caller.js';
import { PerScope } from '../../data/data-scope.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { groupFormFields } from '../body/forms.js';
import { isBackstage } from '../control-headers.js';
import { getSentBody } from '../reply/send.js';
import { getCaller } from '../request-caller.js';
import { getInternalRoute } from '../routing/internal-route.js';
import { RouteTable } from '../routing/route-table.js';
import { getQueryString, getUrlPath, parseParameters } from '../url.js';
import { MASK, Masker, maskUrl } from './secrets.js';

export const MAX_LOGGED_REQUESTS = 1000;

/** A longer body is truncated to this length, unless it is a request body within `MAX_LONG_BODY_LENGTH`. */
const MAX_BODY_LENGTH = 2000;
/** A "long" request body, up to this length, is logged in full while the total of such bodies is within its limit. */
const MAX_LONG_BODY_LENGTH = 65_536;
const MAX_TOTAL_LONG_BODY_LENGTH = 4_000_000;
const ELLIPSIS = '…';

/** A raw request and its response. They are parsed and masked only when the log is read, which is rare. */
interface Exchange {
  readonly id: number;
  readonly startedAt: number;
  readonly method: string;
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
  /** Null if the request was aborted. */
  readonly status: number | null;
  readonly durationMs: number;
  /** A long body is truncated later if newer long bodies push the total over `MAX_TOTAL_LONG_BODY_LENGTH`. */
  requestBody: string | undefined;
  readonly responseBody: string | undefined;
  readonly caller: Caller;
  /**
   * Whether the request may hold one user's private data, because it had credentials or went to an account route, such
   * as the login.
   */
  readonly isPersonal: boolean;
  /** Caches the masked log entry, once the log has been read. */
  entry?: JsonObject | undefined;
}

interface History {
  /** The oldest is first. */
  exchanges: Exchange[];
  lastId: number;
}

/** Cuts a body to `MAX_BODY_LENGTH`. The start is copied, since a slice would keep the whole text in memory. */
function truncate(body: string | Buffer | undefined): string | undefined {
  if (body === undefined || body.length <= MAX_BODY_LENGTH) return body?.toString();
  const start =
    typeof body === 'string' ? Buffer.from(body.slice(0, MAX_BODY_LENGTH)) : body.subarray(0, MAX_BODY_LENGTH);
  return start.toString() + ELLIPSIS;
}

/**
 * Returns the body to log. It may still be unread if the request was rejected early, or be an object if the user's
 * middleware has parsed it.
 */
function getRequestBody(req: Request): string | Buffer | undefined {
  const body: unknown =
    req.body ?? (req.readableLength > 0 && !req.headers['content-encoding'] ? req.read() : undefined);
  if (body === undefined || typeof body === 'string' || Buffer.isBuffer(body)) return body;
  try {
    return Object.keys(body ?? {}).length > 0 ? stringify(body as Json) : undefined;
  } catch {
    return undefined;
  }
}

function hasCredentials(headers: IncomingHttpHeaders, url: string): boolean {
  return (headers.authorization ?? headers['x-api-key']) !== undefined || url.includes('access_token=');
}

function maskContent(entry: JsonObject): JsonObject {
  const hide = (field: string): Json => (entry[field] ? MASK : (entry[field] ?? null));
  return {
    ...entry,
    query: hide('query'),
    queryParams: {},
    requestBody: hide('requestBody'),
    responseBody: hide('responseBody'),
  };
}

/** The latest requests of the shared data and of each sandbox, so that a test can assert what its app sent. */
@Injectable()
export class RequestLog {
  readonly #histories = new PerScope((): History => ({ exchanges: [], lastId: 0 }));
  readonly #masker: Masker;
  /** The exchanges of all scopes that have a long body, oldest first. */
  readonly #exchangesWithLongBody: Exchange[] = [];
  #longBodiesLength = 0;

  constructor(
    private readonly accessRules: AccessRules,
    private readonly sandboxService: SandboxService,
    private readonly routes: RouteTable,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    const { RequestFields: requestFields, ResponseFields: responseFields } = settings.Accounts;
    this.#masker = new Masker([
      requestFields.Password,
      requestFields.NewPassword,
      requestFields.AccessToken,
      requestFields.RefreshToken,
      responseFields.AccessToken,
      responseFields.RefreshToken,
    ]);
  }

  readonly middleware = (req: Request, res: Response, next: NextFunction): void => {
    if (isBackstage(req)) return next();
    const history = this.#getHistory(getCaller(req));
    // Read these now, since middleware and rewrites may change them.
    const { method, originalUrl: url, headers } = req;
    const start = performance.now();
    let isRecorded = false;
    const record = (): void => {
      if (isRecorded || this.routes.isAdmin(getInternalRoute(req)?.path ?? req.url)) return;
      isRecorded = true;
      const durationMs = performance.now() - start;
      if (history.exchanges.length === MAX_LOGGED_REQUESTS) history.exchanges.shift();
      const body = getRequestBody(req);
      const isLong = body !== undefined && body.length > MAX_BODY_LENGTH && body.length <= MAX_LONG_BODY_LENGTH;
      const caller = getCaller(req);
      const isAccountRoute = getInternalRoute(req)?.action !== undefined;
      const exchange: Exchange = {
        id: ++history.lastId,
        startedAt: Date.now() - durationMs,
        method,
        url,
        headers,
        status: res.writableEnded ? res.statusCode : null,
        durationMs,
        requestBody: isLong ? body.toString() : truncate(body),
        responseBody: truncate(getSentBody(res)),
        caller,
        isPersonal: caller.kind !== 'anonymous' || hasCredentials(headers, url) || isAccountRoute,
      };
      history.exchanges.push(exchange);
      if (isLong) this.#trackLongBody(exchange);
    };
    // `prefinish` records the request before its client can ask for the log. `close` covers an aborted request.
    res.on('prefinish', record).on('close', record);
    next();
  };

  /** Lists the entries, oldest first. The content of a request that `viewer` may not see is masked. */
  listEntries(viewer: Caller): JsonObject[] {
    return this.#getHistory(viewer).exchanges.map((exchange) => {
      exchange.entry ??= this.#toEntry(exchange);
      const mayView = !exchange.isPersonal || this.accessRules.canViewRequests(viewer, exchange.caller);
      return mayView ? exchange.entry : maskContent(exchange.entry);
    });
  }

  /** Empties the scope's log. Ids are not reset, so that a client that polls by id misses nothing. */
  clear(scope: Scope): void {
    this.#getHistory(scope).exchanges = [];
  }

  /** Adds a long body to the total, and truncates the oldest long bodies until the total is within its limit. */
  #trackLongBody(exchange: Exchange): void {
    this.#exchangesWithLongBody.push(exchange);
    // A body that is long in bytes can be short in characters once it is decoded. It still counts as `MAX_BODY_LENGTH`,
    // so that the limit on the total also limits the number of tracked exchanges.
    const measure = ({ requestBody = '' }: Exchange): number => Math.max(requestBody.length, MAX_BODY_LENGTH);
    this.#longBodiesLength += measure(exchange);
    while (this.#longBodiesLength > MAX_TOTAL_LONG_BODY_LENGTH) {
      const oldest = this.#exchangesWithLongBody.shift()!;
      this.#longBodiesLength -= measure(oldest);
      oldest.requestBody = truncate(oldest.requestBody);
      oldest.entry = undefined;
    }
  }

  #getHistory(scope: Scope): History {
    return this.#histories.get(this.sandboxService.getScope(scope));
  }

  #toEntry({
    id,
    startedAt,
    method,
    url,
    headers,
    status,
    durationMs,
    requestBody,
    responseBody,
  }: Exchange): JsonObject {
    const headerEntries = Object.entries(headers).map(([name, value]): [string, Json] => [
      name,
      name === 'referer' ? maskUrl(String(value)) : String(value),
    ]);
    const query = this.#masker.maskQuery(`?${getQueryString(url)}`);
    return {
      id,
      time: new Date(startedAt).toISOString(),
      method,
      path: getUrlPath(url),
      query,
      queryParams: groupFormFields(parseParameters(query, unescape)),
      status,
      durationMs: Math.round(durationMs * 10) / 10,
      headers: this.#masker.maskJson(buildObject(headerEntries)),
      requestBody: this.#maskBody(requestBody),
      responseBody: this.#maskBody(responseBody),
    };
  }

  #maskBody(text: string | undefined): Json {
    if (!text) return null;
    try {
      return this.#masker.maskJson(parseJson(text, { subject: 'body', maxDepth: this.settings.Limits.Depth }));
    } catch {
      return this.#masker.maskPartialBody(text);
    }
  }
}
