import type { Request } from 'express';
import type { LRUCache } from 'lru-cache';
import type { Json } from '../../core/json/value.js';
import type { Store } from '../../core/store/store.js';
import type { RouteRequest } from '../../http/routing/dynamic-routes.js';
import type { Reply } from '../../http/reply/reply.js';
import type { HeaderValues } from '../../http/upstream/upstream.js';
import type { MockDependencies } from './mock-dependencies.js';
import type { Facts } from './placeholders.js';
import type { RouteConfig } from './route-config.js';
import type { Params } from './route-key.js';
import type { Route } from './route.js';

/** A body: JSON, bytes, or none. */
export type Payload = Json | Buffer | undefined;

export interface Fetched {
  readonly status: number | undefined;
  readonly headers: HeaderValues;
  readonly data: Payload;
}

export interface FamilyState {
  /** By the name of a sequence, how often it has played. */
  readonly plays: Map<string, number>;
  collection?: { readonly name: string; readonly from: Payload; readonly store: Promise<Store> };
}

/** What a route remembers in one realm, until a reset. */
export interface RouteState {
  /** Its own copy, which middleware may change. */
  readonly config: RouteConfig;
  readonly family: FamilyState;
  /** By what was asked for. */
  fetches?: LRUCache<string, { count: number; last: Fetched }>;
}

/** One request on its way through a route. */
export interface MockContext {
  readonly req: Request;
  readonly routeRequest: RouteRequest;
  readonly params: Params;
  readonly facts: Facts;
  readonly route: Route;
  readonly state: RouteState;
  /** The store that the middleware of all routes shares. */
  readonly shared: Record<string, unknown>;
  readonly needs: MockDependencies;
  /** The route's own fields, under those of the alternative that holds. */
  config: RouteConfig;
  data: Payload;
  status: number | undefined;
  headers: HeaderValues;
  fetched?: Fetched | undefined;
  /** Answers as another path would. */
  readonly answerAt: (url: string) => Promise<Reply>;
}

/** Gives a reply if it ends the turn. */
export type Step = (turn: MockContext) => Promise<Reply | void> | Reply | void;

/** How often a sequence has played before. */
export function nextPlay({ family: { plays } }: RouteState, sequence: string): number {
  const count = plays.get(sequence) ?? 0;
  plays.set(sequence, count + 1);
  return count;
}
