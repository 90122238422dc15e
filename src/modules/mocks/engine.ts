import { setTimeout as sleep } from 'node:timers/promises';
import type { Response } from 'express';
import { Problem, quote } from '../../core/errors.js';
import { jsonToJs } from '../../core/json/from-js.js';
import type { Json, JsonObject } from '../../core/json/value.js';
import { type Scope, SERVER_CALLER } from '../../data/caller.js';
import { PerScope } from '../../data/data-scope.js';
import { affectsOnlyResponse, damageResponse } from '../../http/faults.js';
import { toPlainRequest } from '../../http/plain-request.js';
import type { Reply } from '../../http/reply/reply.js';
import type { RouteRequest } from '../../http/routing/dynamic-routes.js';
import type { RouteHandler } from '../../http/routing/internal-route.js';
import type { PublishedMock } from '../../http/routing/published-mock.js';
import { decodeComponent, getQueryString, getUrlPath } from '../../http/url.js';
import { buildAddedRoute, rejectCookies } from './added-routes.js';
import type { MockContext, MockMatch, RouteGroupState, RouteState } from './mock-context.js';
import type { MockDependencies } from './mock-dependencies.js';
import { MockRegistry } from './mock-registry.js';
import { toPublishedMocks } from './publish.js';
import { buildPlaceholderValues, hasOwnResponse, hasResponseFor, respond } from './respond.js';
import type { MockRoute } from './mock-route.js';

/** The limit on a scope's `routeChanges`, which counts replaced and removed routes as well as added ones. */
const MAX_ROUTE_CHANGES = 1000;
const MAX_FORWARDS = 10;
/** A recording can have more routes than the API documentation can usefully show. */
const MAX_PUBLISHED_ROUTES = 500;

/** The state of the mocks in one data scope (the shared data or one sandbox). */
interface ScopeState {
  /** How often the scope had been reset when this state was created. After another reset, the state is replaced. */
  readonly resets: number;
  /** The routes that were added or changed at runtime, by id. Null marks a removed route. */
  readonly routeChanges: Map<string, MockRoute | null>;
  readonly routeStates: WeakMap<MockRoute, RouteState>;
  /** The keys are the `MockRoute.group` objects. */
  readonly groupStates: WeakMap<object, RouteGroupState>;
  /** The object that the user's middleware gets as `res.locals.store`. */
  readonly middlewareStore: Record<string, unknown>;
}

/** Summarizes a route for the admin API. Recorded responses can be long, so `takes` gives only their number. */
function summarizeRoute(route: MockRoute, scopeState: ScopeState): JsonObject {
  const {
    id,
    key,
    origin,
    config,
    effects: { times },
  } = route;
  const { _config, id: _id, middlewares, recorded, store: _store, ...fields } = config;
  const names = middlewares?.map((entry) => (typeof entry === 'string' ? entry : entry.name || 'a function'));
  return {
    id,
    route: key,
    origin,
    ...(fields as JsonObject),
    ...(names && { middlewares: names }),
    ...(recorded && { takes: recorded.length }),
    ...(times && { timesLeft: times - getOrCreateRouteState(scopeState, route).group.timesUsed }),
  };
}

function getOrCreateRouteState({ routeStates, groupStates }: ScopeState, route: MockRoute): RouteState {
  const existingState = routeStates.get(route);
  if (existingState) return existingState;
  const group = groupStates.get(route.group) ?? { sequenceCounts: new Map(), timesUsed: 0 };
  groupStates.set(route.group, group);
  const config = { ...route.config };
  if (config.store) config.store = jsonToJs(config.store as Json) as typeof config.store;
  const state = { config, group };
  routeStates.set(route, state);
  return state;
}

/** Matches requests to mock routes, and stores the state of the routes for each data scope. */
export class MockEngine {
  readonly #scopeStates = new PerScope(({ resetCount: resets }) => this.#createScopeState(resets));

  private constructor(
    private readonly mockRegistry: MockRegistry,
    private readonly dependencies: MockDependencies,
  ) {}

  static async start(dependencies: MockDependencies): Promise<MockEngine> {
    const mockRegistry = new MockRegistry(dependencies);
    try {
      await mockRegistry.open();
      // An invalid mock entry in the data throws here, so that the start fails.
      mockRegistry.listRoutes(await dependencies.dataService.read(SERVER_CALLER));
    } catch (error) {
      mockRegistry.close();
      throw error;
    }
    return new MockEngine(mockRegistry, dependencies);
  }

  /**
   * Returns the handler of the first route that matches. Without `res`, this is only a lookup, which does not count
   * against the route's `times` limit. `forwardCount` is how often the `_IterateRoutes` middleware has already
   * forwarded this request.
   */
  async findHandler(routeRequest: RouteRequest, res?: Response, forwardCount = 0): Promise<RouteHandler | undefined> {
    for (const route of await this.#listRoutes(routeRequest)) {
      const params = route.match(routeRequest);
      if (!params) continue;
      const { times, fault } = route.effects;
      // A route with `times` or a `fault` is skipped if it has only conditional `responses`, and none of their `when`
      // conditions matches this request.
      const match = res && (times ?? fault) && { request: toPlainRequest(res.req), routeRequest, params, route };
      if (match && !(await hasResponseFor(match, this.dependencies.settings))) continue;
      // No `await` separates the check from the increment, so concurrent requests cannot exceed `times`.
      let group: RouteGroupState | undefined;
      if (times !== undefined) {
        group = getOrCreateRouteState(this.#getScopeState(routeRequest), route).group;
        if (group.timesUsed >= times) continue;
        if (res) group.timesUsed++;
      }
      if (fault && affectsOnlyResponse(fault) && !hasOwnResponse(route)) {
        if (res) await this.#applyFaultToNextRoute(route, res, fault);
        continue;
      }
      let hasRun = false;
      // Undo the increment if the request is rejected before the mock runs, for example by the auth guard.
      if (group) res?.once('close', () => hasRun || group.timesUsed--);
      const handler: RouteHandler = (request, req) => {
        hasRun = true;
        return this.#handle({ request, routeRequest, params, route }, req.res!, forwardCount);
      };
      return Object.assign(handler, { isPublic: route.config.public === true });
    }
    return undefined;
  }

  async list(scope: Scope): Promise<JsonObject[]> {
    return (await this.#listRoutes(scope)).map((route) => summarizeRoute(route, this.#getScopeState(scope)));
  }

  /** Describes the routes for the API documentation. */
  async listPublishedMocks(scope: Scope): Promise<PublishedMock[]> {
    const routes = (await this.#listRoutes(scope)).slice(0, MAX_PUBLISHED_ROUTES);
    return routes.flatMap((route) => toPublishedMocks(route, this.dependencies.settings));
  }

  /**
   * Adds or replaces a route in this scope only, until the next reset. `isUntrusted` is true if the caller is not an
   * operator.
   */
  async put(
    scope: Scope,
    id: string,
    body: Json,
    { isUntrusted }: { isUntrusted: boolean },
  ): Promise<{ summary: JsonObject; isNew: boolean }> {
    const existingRoute = (await this.#listRoutes(scope)).find((route) => route.id === id);
    const { routeChanges } = this.#getScopeState(scope);
    if (!routeChanges.has(id) && routeChanges.size >= MAX_ROUTE_CHANGES)
      throw new Problem('bad_request', `${MAX_ROUTE_CHANGES} mocks have been added, changed or removed already.`);
    const defaultKey = existingRoute?.key ?? (id.includes('/') ? id : undefined);
    const route = { ...buildAddedRoute(id, defaultKey, body, this.mockRegistry.routeOptions), isUntrusted };
    if (isUntrusted) rejectCookies(route);
    routeChanges.set(id, route);
    return { summary: summarizeRoute(route, this.#getScopeState(scope)), isNew: !existingRoute };
  }

  async remove(scope: Scope, id: string): Promise<void> {
    if (!(await this.#listRoutes(scope)).some((route) => route.id === id))
      throw new Problem('mock_not_found', `No mock has the id ${quote(id)}.`);
    const { routeChanges } = this.#getScopeState(scope);
    if ((await this.#listDeclaredRoutes()).some((route) => route.id === id)) routeChanges.set(id, null);
    else routeChanges.delete(id);
  }

  close(): void {
    this.mockRegistry.close();
  }

  /** Applies the fault and delay of a route that has no response of its own. The next matching route responds. */
  async #applyFaultToNextRoute(
    { config: { delay } }: MockRoute,
    res: Response,
    fault: 'truncate' | 'lost-response',
  ): Promise<void> {
    damageResponse(res, fault);
    if (delay) await sleep(delay, undefined, { signal: this.dependencies.connections.stopping }).catch(() => undefined);
  }

  /** Returns the routes of the mocks file and of the shared data, without the changes made at runtime. */
  async #listDeclaredRoutes(): Promise<readonly MockRoute[]> {
    return this.mockRegistry.listRoutes(await this.dependencies.dataService.read(SERVER_CALLER));
  }

  /** Lists a scope's routes in matching order. Added routes come first, newest first. Changed routes do not move. */
  async #listRoutes(scope: Scope): Promise<readonly MockRoute[]> {
    const declared = await this.#listDeclaredRoutes();
    const { routeChanges } = this.#getScopeState(scope);
    if (routeChanges.size === 0) return declared;
    const ids = new Set(declared.map(({ id }) => id));
    const added = [...routeChanges].flatMap(([id, route]) => (route && !ids.has(id) ? [route] : []));
    const remaining = declared.flatMap((route) =>
      routeChanges.has(route.id) ? (routeChanges.get(route.id) ?? []) : route,
    );
    return [...added.toReversed(), ...new Set(remaining)];
  }

  #createScopeState(resets: number): ScopeState {
    return {
      resets,
      routeChanges: new Map(),
      routeStates: new WeakMap(),
      groupStates: new WeakMap(),
      middlewareStore: jsonToJs(this.mockRegistry.initialMiddlewareStore) as ScopeState['middlewareStore'],
    };
  }

  #getScopeState(scope: Scope): ScopeState {
    const dataScope = this.dependencies.sandboxService.getScope(scope);
    if (this.#scopeStates.get(dataScope).resets !== dataScope.resetCount)
      this.#scopeStates.set(dataScope, this.#createScopeState(dataScope.resetCount));
    return this.#scopeStates.get(dataScope);
  }

  async #handle(match: MockMatch, res: Response, forwardCount: number): Promise<Reply> {
    const { dependencies } = this;
    const { routeRequest, route } = match;
    const placeholderValues = await buildPlaceholderValues(match, dependencies.settings);
    const scopeState = this.#getScopeState(routeRequest);
    const state = getOrCreateRouteState(scopeState, route);
    const context: MockContext = {
      ...match,
      res,
      placeholderValues,
      state,
      middlewareStore: scopeState.middlewareStore,
      dependencies,
      forwardTo: (url) => this.#forwardTo(context, url, forwardCount + 1),
      config: state.config,
      data: undefined,
      status: undefined,
      headers: {},
    };
    return respond(context);
  }

  /**
   * Handles the request with the mock that matches `url`. If no mock matches, reads `url` from the REST API. The
   * built-in middleware `_IterateRoutes` calls this, to respond with each path of a list in turn.
   */
  async #forwardTo({ request, res, routeRequest }: MockContext, url: string, forwardCount: number): Promise<Reply> {
    if (forwardCount > MAX_FORWARDS) throw new Problem('middleware_failed', '_IterateRoutes leads round in a circle.');
    const { routeTable, readService } = this.dependencies;
    const path = getUrlPath(url);
    const query = getQueryString(url);
    const mockPath = this.mockRegistry.routeOptions.base + path;
    const routeHandler = await this.findHandler(
      { ...routeRequest, path: mockPath, query, builtIn: undefined },
      res,
      forwardCount,
    );
    if (routeHandler) return routeHandler({ ...request, query }, res.req);
    if (routeTable.apiPath && !routeTable.isUnderApiPrefix(path))
      throw new Problem('route_not_found', `_IterateRoutes leads to ${quote(path)}, which no route answers.`);
    const segments = path.slice(routeTable.apiPath.length).replace(/\/$/, '').split('/').slice(1).map(decodeComponent);
    return readService.get({ ...request, path: segments, query });
  }
}
