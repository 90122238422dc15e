import type { Response } from 'express';
import type { LRUCache } from 'lru-cache';
import type { Json, JsonArray, JsonObject } from '../../core/json/value.js';
import type { Store } from '../../core/store/store.js';
import type { PlainRequest } from '../../http/plain-request.js';
import type { Reply } from '../../http/reply/reply.js';
import type { RouteRequest } from '../../http/routing/dynamic-routes.js';
import type { HeaderValues } from '../../http/upstream/headers.js';
import type { MockDependencies } from './mock-dependencies.js';
import type { RouteConfig } from './route-config.js';
import type { PathParams } from './route-key.js';
import type { MockRoute } from './mock-route.js';

/** A body: JSON, bytes, or none. */
export type Payload = Json | Buffer | undefined;

export interface FetchResult {
  /** The HTTP status. It is undefined if a file was read. */
  readonly status?: number;
  readonly headers: HeaderValues;
  readonly data: Payload;
}

export interface FetchHistory {
  /** How many times the file or URL has been fetched, not counting reuses of the last result. */
  readonly count: number;
  readonly last: FetchResult;
}

/** The state that the routes of one group share. See `MockRoute.group`. */
export interface RouteGroupState {
  /** How many times each response sequence has been used, by sequence name. See `advanceSequence`. */
  readonly sequenceCounts: Map<string, number>;
  /** How many requests have counted against the route's `times` limit. */
  timesUsed: number;
  /**
   * The in-memory store of the middlewares `_CrudOperations` and `_AdvancedSearch`. It starts with the items of `list`,
   * in a collection called `name`. Writes change the store and never `list`.
   */
  collection?: { readonly name: string; readonly list: JsonArray; readonly store: Promise<Store> };
}

/** The state of a route in one data scope. A reset clears it. */
export interface RouteState {
  /** A clone of the route's config, which middleware may change. */
  readonly config: RouteConfig;
  readonly group: RouteGroupState;
  /** The fetch count and the last result, by `FetchTask.cacheKey`. */
  fetches?: LRUCache<string, FetchHistory>;
}

/** A request, and the mock route that it has matched. */
export interface MockMatch {
  /** The request is replaced after each of the user's middlewares, which may have changed the method or the query. */
  request: PlainRequest;
  /** The method, path and query that the route was matched against. */
  readonly routeRequest: RouteRequest;
  readonly params: PathParams;
  readonly route: MockRoute;
}

/** The state of one request while a mock route handles it. */
export interface MockContext extends MockMatch {
  /** The Express response, for the user's middleware, and for faults and streams, which act on the connection. */
  readonly res: Response;
  /** The values for placeholders such as `{{query.page}}`. `config` has the host, port, base path and id field. */
  readonly placeholderValues: { readonly req: JsonObject & { url: string; query: Json }; readonly config: JsonObject };
  readonly state: RouteState;
  /** The user's `res.locals.store`: a plain object that all routes of a scope share. It is not a `Store`. */
  readonly middlewareStore: Record<string, unknown>;
  readonly dependencies: MockDependencies;
  /** The route's fields, overridden by those of the matching entry in `responses`. */
  config: RouteConfig;
  /** The response body so far. Each middleware may change it, and also `status` and `headers`. */
  data: Payload;
  status: number | undefined;
  headers: HeaderValues;
  /** The result of the route's `fetch`, once it has run for this request. */
  fetched?: FetchResult | undefined;
  /** Handles the request as if it had been sent to `url`. */
  readonly forwardTo: (url: string) => Promise<Reply>;
}

/** A middleware of a mock route. If it returns a reply, that reply is sent and later middlewares are skipped. */
export type MockMiddleware = (context: MockContext) => Promise<Reply | void> | Reply | void;

/**
 * Returns how many times a sequence has been used before, and increments that count. A sequence is a list of responses
 * that a route sends one per request, as for a recording or the `_IterateResponse` middleware.
 */
export function advanceSequence({ group: { sequenceCounts } }: RouteState, sequence: string): number {
  const count = sequenceCounts.get(sequence) ?? 0;
  sequenceCounts.set(sequence, count + 1);
  return count;
}
