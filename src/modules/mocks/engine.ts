import type { Request } from 'express';
import { Problem, quote } from '../../core/errors.js';
import { jsonToJs } from '../../core/json/from-js.js';
import { isObject, type Json, type JsonObject } from '../../core/json/value.js';
import { type Scope, THE_SERVER } from '../../data/caller.js';
import { PerRealm } from '../../data/realm.js';
import type { Answerer, Arrival } from '../../http/routing/detours.js';
import type { PublishedMock } from '../../http/routing/published-mock.js';
import type { Reply } from '../../http/reply/reply.js';
import { decodeComponent, pathOf, queryOf } from '../../http/url.js';
import { addedRouteOf } from './added-routes.js';
import { Catalogue } from './catalogue.js';
import type { Needs } from './needs.js';
import { publishRoute } from './publish.js';
import { factsOf, respond } from './respond.js';
import type { Params } from './route-key.js';
import type { Route } from './route.js';
import type { FamilyState, RouteState } from './turn.js';

const MOST_ADDED = 1000;
const MOST_HOPS = 10;
/** A recording can have more routes than a page can show. */
const MAX_PUBLISHED = 500;

/** What the mocks remember in one realm. */
interface Memory {
  readonly resets: number;
  /** By id: a route that was added or changed while running, or null for one that was removed. */
  readonly changes: Map<string, Route | null>;
  readonly states: WeakMap<Route, RouteState>;
  readonly families: WeakMap<object, FamilyState>;
  readonly shared: Record<string, unknown>;
}

/** A recording is long, so it is only counted. */
function summaryOf({
  id,
  key,
  origin,
  config: { _config, id: _id, middlewares, recorded, store: _store, ...fields },
}: Route): JsonObject {
  const names = middlewares?.map((each) => (typeof each === 'string' ? each : each.name || 'a function'));
  return {
    id,
    route: key,
    origin,
    ...(fields as JsonObject),
    ...(names && { middlewares: names }),
    ...(recorded && { takes: recorded.length }),
  };
}

export class MockEngine {
  readonly #memories: PerRealm<Memory>;

  private constructor(
    private readonly catalogue: Catalogue,
    private readonly needs: Needs,
  ) {
    this.#memories = new PerRealm(({ resets }) => this.#freshMemory(resets));
  }

  static async start(needs: Needs): Promise<MockEngine> {
    const catalogue = new Catalogue(needs);
    try {
      await catalogue.open();
      catalogue.routesWith(await needs.door.read(THE_SERVER));
    } catch (error) {
      catalogue.close();
      throw error;
    }
    return new MockEngine(catalogue, needs);
  }

  async claim(arrival: Arrival, hops = 0): Promise<Answerer | undefined> {
    for (const route of await this.#routesIn(arrival)) {
      const params = route.match(arrival);
      if (!params) continue;
      const answer = (req: Request): Promise<Reply> => this.#answer(req, arrival, params, route, hops);
      return Object.assign(answer, { isPublic: route.config.public === true });
    }
    return undefined;
  }

  async list(scope: Scope): Promise<JsonObject[]> {
    return (await this.#routesIn(scope)).map(summaryOf);
  }

  async publish(scope: Scope): Promise<PublishedMock[]> {
    const routes = (await this.#routesIn(scope)).slice(0, MAX_PUBLISHED);
    return routes.flatMap((route) => publishRoute(route, this.needs.settings));
  }

  async put(scope: Scope, id: string, body: Json): Promise<{ summary: JsonObject; isNew: boolean }> {
    const earlier = (await this.#routesIn(scope)).find((route) => route.id === id);
    const { changes } = this.#memoryOf(scope);
    if (!changes.has(id) && changes.size >= MOST_ADDED)
      throw new Problem('bad_request', `${MOST_ADDED} mocks have been added already.`);
    const route = addedRouteOf(id, earlier?.key ?? (id.includes('/') ? id : undefined), body, this.catalogue.context);
    changes.set(id, route);
    return { summary: summaryOf(route), isNew: !earlier };
  }

  async remove(scope: Scope, id: string): Promise<void> {
    if (!(await this.#routesIn(scope)).some((route) => route.id === id))
      throw new Problem('mock_not_found', `No mock has the id ${quote(id)}.`);
    const { changes } = this.#memoryOf(scope);
    if ((await this.#declared()).some((route) => route.id === id)) changes.set(id, null);
    else changes.delete(id);
  }

  async close(): Promise<void> {
    this.catalogue.close();
  }

  async #declared(): Promise<readonly Route[]> {
    return this.catalogue.routesWith(await this.needs.door.read(THE_SERVER));
  }

  /** Added ones come first, the newest of all, and a changed one keeps its place. */
  async #routesIn(scope: Scope): Promise<readonly Route[]> {
    const declared = await this.#declared();
    const { changes } = this.#memoryOf(scope);
    if (changes.size === 0) return declared;
    const ids = new Set(declared.map(({ id }) => id));
    const added = [...changes].flatMap(([id, route]) => (route && !ids.has(id) ? [route] : []));
    return [
      ...added.toReversed(),
      ...new Set(declared.flatMap((route) => (changes.has(route.id) ? (changes.get(route.id) ?? []) : route))),
    ];
  }

  #freshMemory(resets: number): Memory {
    return {
      resets,
      changes: new Map(),
      states: new WeakMap(),
      families: new WeakMap(),
      shared: jsonToJs(this.catalogue.storeSeed) as Memory['shared'],
    };
  }

  #memoryOf(scope: Scope): Memory {
    const realm = this.needs.door.realmOf(scope);
    if (this.#memories.of(realm).resets !== realm.resets) this.#memories.set(realm, this.#freshMemory(realm.resets));
    return this.#memories.of(realm);
  }

  async #answer(req: Request, arrival: Arrival, params: Params, route: Route, hops: number): Promise<Reply> {
    const { needs } = this;
    const facts = await factsOf(req, arrival, params, route, needs);
    const { states, families, shared } = this.#memoryOf(arrival);
    const { store } = route.config;
    if (!families.has(route.family)) families.set(route.family, { plays: new Map() });
    if (!states.has(route))
      states.set(route, {
        config: {
          ...route.config,
          ...(isObject(store as Json) && { store: jsonToJs(store as Json) as typeof shared }),
        },
        family: families.get(route.family)!,
      });
    const state = states.get(route)!;
    const answerAt = (url: string): Promise<Reply> => this.#answerAt(req, arrival, url, hops + 1);
    return respond({
      req,
      arrival,
      params,
      facts,
      route,
      state,
      shared,
      needs,
      answerAt,
      config: state.config,
      data: undefined,
      status: undefined,
      headers: {},
    });
  }

  /** By another mock, else by a read of the data. */
  async #answerAt(req: Request, arrival: Arrival, url: string, hops: number): Promise<Reply> {
    if (hops > MOST_HOPS) throw new Problem('middleware_failed', '_IterateRoutes leads round in a circle.');
    const { routes, reads } = this.needs;
    const [path, query] = [pathOf(url), queryOf(url)];
    req.url = `${pathOf(req.url)}?${query}`;
    const answerer = await this.claim(
      { ...arrival, path: this.catalogue.context.base + path, query, builtIn: undefined },
      hops,
    );
    if (answerer) return answerer(req);
    if (routes.apiPath && !routes.isUnderApiPrefix(path))
      throw new Problem('route_not_found', `_IterateRoutes leads to ${quote(path)}, which no route answers.`);
    req.params = { path: path.slice(routes.apiPath.length).split('/').slice(1).map(decodeComponent) };
    return reads.get(req);
  }
}
