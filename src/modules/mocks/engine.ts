import type { Request } from 'express';
import { Problem, quote } from '../../core/errors.js';
import { jsonToJs } from '../../core/json/from-js.js';
import { isObject, type Json, type JsonObject } from '../../core/json/value.js';
import { type Scope, SERVER_CALLER } from '../../data/caller.js';
import { PerScope } from '../../data/data-scope.js';
import type { RouteHandler, RouteRequest } from '../../http/routing/dynamic-routes.js';
import type { PublishedMock } from '../../http/routing/published-mock.js';
import type { Reply } from '../../http/reply/reply.js';
import { decodeComponent, pathOf, queryOf } from '../../http/url.js';
import { addedRouteOf } from './added-routes.js';
import { MockRegistry } from './mock-registry.js';
import type { MockDependencies } from './mock-dependencies.js';
import { publishRoute } from './publish.js';
import { factsOf, respond } from './respond.js';
import type { Params } from './route-key.js';
import type { Route } from './route.js';
import type { FamilyState, RouteState } from './mock-context.js';

const MAX_ADDED = 1000;
const MAX_HOPS = 10;
/** A recording can have more routes than the API documentation can usefully show. */
const MAX_PUBLISHED = 500;

/** The state of the mocks in one data scope (the shared data or one sandbox). */
interface Memory {
  readonly resets: number;
  /** The routes that were added or changed at runtime, by id. Null marks a removed route. */
  readonly changes: Map<string, Route | null>;
  readonly states: WeakMap<Route, RouteState>;
  readonly families: WeakMap<object, FamilyState>;
  readonly shared: Record<string, unknown>;
}

/** Summarizes a route for the admin API. Recorded responses can be long, so the summary only counts them. */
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

/** Matches requests to mock routes, and keeps the state of the routes for each data scope. */
export class MockEngine {
  readonly #memories: PerScope<Memory>;

  private constructor(
    private readonly mockRegistry: MockRegistry,
    private readonly needs: MockDependencies,
  ) {
    this.#memories = new PerScope(({ resets }) => this.#freshMemory(resets));
  }

  static async start(needs: MockDependencies): Promise<MockEngine> {
    const mockRegistry = new MockRegistry(needs);
    try {
      await mockRegistry.open();
      mockRegistry.routesWith(await needs.dataService.read(SERVER_CALLER));
    } catch (error) {
      mockRegistry.close();
      throw error;
    }
    return new MockEngine(mockRegistry, needs);
  }

  async claim(routeRequest: RouteRequest, hops = 0): Promise<RouteHandler | undefined> {
    for (const route of await this.#routesIn(routeRequest)) {
      const params = route.match(routeRequest);
      if (!params) continue;
      const answer = (req: Request): Promise<Reply> => this.#answer(req, routeRequest, params, route, hops);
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
    if (!changes.has(id) && changes.size >= MAX_ADDED)
      throw new Problem('bad_request', `${MAX_ADDED} mocks have been added already.`);
    const route = addedRouteOf(
      id,
      earlier?.key ?? (id.includes('/') ? id : undefined),
      body,
      this.mockRegistry.context,
    );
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
    this.mockRegistry.close();
  }

  async #declared(): Promise<readonly Route[]> {
    return this.mockRegistry.routesWith(await this.needs.dataService.read(SERVER_CALLER));
  }

  /** Routes added at runtime come first, newest first. A changed route keeps its position. */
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
      shared: jsonToJs(this.mockRegistry.storeSeed) as Memory['shared'],
    };
  }

  #memoryOf(scope: Scope): Memory {
    const dataScope = this.needs.dataService.getScope(scope);
    if (this.#memories.of(dataScope).resets !== dataScope.resets)
      this.#memories.set(dataScope, this.#freshMemory(dataScope.resets));
    return this.#memories.of(dataScope);
  }

  async #answer(req: Request, routeRequest: RouteRequest, params: Params, route: Route, hops: number): Promise<Reply> {
    const { needs } = this;
    const facts = await factsOf(req, routeRequest, params, route, needs);
    const { states, families, shared } = this.#memoryOf(routeRequest);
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
    const answerAt = (url: string): Promise<Reply> => this.#answerAt(req, routeRequest, url, hops + 1);
    return respond({
      req,
      routeRequest,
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

  /** Handles the request with the mock that matches `url`. If no mock matches, reads `url` from the REST API. */
  async #answerAt(req: Request, routeRequest: RouteRequest, url: string, hops: number): Promise<Reply> {
    if (hops > MAX_HOPS) throw new Problem('middleware_failed', '_IterateRoutes leads round in a circle.');
    const { routes, reads } = this.needs;
    const [path, query] = [pathOf(url), queryOf(url)];
    req.url = `${pathOf(req.url)}?${query}`;
    const routeHandler = await this.claim(
      { ...routeRequest, path: this.mockRegistry.context.base + path, query, builtIn: undefined },
      hops,
    );
    if (routeHandler) return routeHandler(req);
    if (routes.apiPath && !routes.isUnderApiPrefix(path))
      throw new Problem('route_not_found', `_IterateRoutes leads to ${quote(path)}, which no route answers.`);
    req.params = { path: path.slice(routes.apiPath.length).split('/').slice(1).map(decodeComponent) };
    return reads.get(req);
  }
}
