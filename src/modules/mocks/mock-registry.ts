import { dirname, resolve } from 'node:path';
import { getErrorMessage, StartError } from '../../core/errors.js';
import { isObject, type Json } from '../../core/json/value.js';
import { SerialQueue } from '../../core/serial-queue.js';
import type { Reader } from '../../core/store/reader.js';
import { routeToPath } from '../../settings/settings.js';
import { watchFile } from '../../user-code/watch-file.js';
import { buildRoutes, type RouteOptions } from './build-route.js';
import { parseInjectors } from './injectors.js';
import { loadDefinition, loadRouteDeclarations } from './load-definitions.js';
import type { MockDependencies } from './mock-dependencies.js';
import { describeMistypedConfig, toRouteFields } from './route-config.js';
import type { MockRoute } from './mock-route.js';
import { describeShadowedRoutes } from './shadowed-routes.js';

const RELOAD_FAILED_NOTE = 'The last good mocks stay in use.';

/** The top-level entries of the user's data that declare mock routes, as `[key, value]` pairs. */
type MockEntries = Reader['mockEntries'];

/** Values are immutable, so a comparison by identity finds every change. */
function areSameEntries(a: MockEntries, b: MockEntries): boolean {
  return a.length === b.length && a.every(([key, value], index) => b[index]?.[0] === key && b[index][1] === value);
}

/**
 * Runs `read`, and turns any failure into a one-line `StartError`. The message names the file if `pathOrValue` is a
 * path, and otherwise says "mocks".
 */
function withPathInErrors<T>(pathOrValue: unknown, read: () => Promise<T>): Promise<T> {
  const label = typeof pathOrValue === 'string' ? pathOrValue : 'mocks';
  return read().catch((error: unknown) => {
    const firstLine = getErrorMessage(error).replace(/\n.*/s, '');
    throw new StartError(firstLine.includes(label) ? firstLine : `${label}: ${firstLine}`);
  });
}

/** Holds the routes that the user's files declare, and reloads them when the files change. */
export class MockRegistry {
  /** The initial content of `MockContext.middlewareStore`, from the setting `Mocks.Store`. */
  initialMiddlewareStore: Json = {};
  routeOptions: RouteOptions;
  #fileRoutes: readonly MockRoute[] = [];
  /** The routes that the data declares, and the entries they were built from. Undefined until `listRoutes` runs. */
  #dataRoutes: { readonly entries?: MockEntries; readonly routes: readonly MockRoute[] } | undefined;
  readonly #stopWatchers: (() => void)[] = [];

  constructor(private readonly dependencies: MockDependencies) {
    const { settings, options, log } = dependencies;
    this.routeOptions = {
      base: routeToPath(settings.Mocks.Base),
      injectors: [],
      middlewares: options.middlewares ?? {},
      warn: (message) => log.warn(message),
    };
  }

  /** Loads the mocks, the injectors and `Mocks.Store`, and starts to watch the files of the first two. */
  async open(): Promise<void> {
    const { File, Injectors, Store } = this.dependencies.settings.Mocks;
    const loadQueue = new SerialQueue();
    const reload = (): void =>
      void loadQueue
        .run(() => this.#load())
        .catch((error: unknown) => this.routeOptions.warn(`${getErrorMessage(error)} ${RELOAD_FAILED_NOTE}`));
    for (const path of [File, Injectors]) if (path !== undefined) this.#stopWatchers.push(watchFile(path, reload));
    await loadQueue.run(() => this.#load());
    this.initialMiddlewareStore = await withPathInErrors(Store, async () => {
      const initialStore = (await loadDefinition(Store, 'store', this.routeOptions)) as Json;
      if (isObject(initialStore)) return initialStore;
      throw new Error('the store must be an object.');
    });
  }

  close(): void {
    for (const unwatch of this.#stopWatchers) unwatch();
  }

  /**
   * Returns the routes of the mocks file, followed by the routes in the data.
   * An invalid entry in the data throws on the first call. Later calls warn and keep the last valid routes.
   */
  listRoutes(reader: Reader): readonly MockRoute[] {
    const entries = reader.mockEntries;
    if (!this.#dataRoutes?.entries || !areSameEntries(entries, this.#dataRoutes.entries)) {
      this.#dataRoutes = { entries, routes: this.#buildDataRoutes(entries) };
      for (const warning of describeShadowedRoutes(
        [...this.#fileRoutes, ...this.#dataRoutes.routes],
        this.routeOptions.base,
      ))
        this.dependencies.log.warnOnce(warning);
    }
    const { routes } = this.#dataRoutes;
    return routes.length === 0 ? this.#fileRoutes : [...this.#fileRoutes, ...routes];
  }

  #buildDataRoutes(entries: MockEntries): readonly MockRoute[] {
    const { label, folder } = this.dependencies.options.data;
    try {
      return entries.flatMap(([key, value]) =>
        buildRoutes(key, toRouteFields(value, 'mock'), { ...this.routeOptions, origin: 'data', folder }),
      );
    } catch (error) {
      if (!this.#dataRoutes) throw new StartError(`${label}: ${getErrorMessage(error)}`);
      this.routeOptions.warn(`${label}: ${getErrorMessage(error)} ${RELOAD_FAILED_NOTE}`);
      return this.#dataRoutes.routes;
    }
  }

  /** Loads the injectors and the routes of the mocks file. If either is invalid, it throws and changes nothing. */
  async #load(): Promise<void> {
    const { options, settings } = this.dependencies;
    const routesOrPath = options.routes ?? settings.Mocks.File ?? {};
    const injectorsOrPath = options.injectors ?? settings.Mocks.Injectors ?? [];
    const injectors = await withPathInErrors(injectorsOrPath, async () =>
      parseInjectors(await loadDefinition(injectorsOrPath, 'injectors', this.routeOptions)),
    );
    const routeOptions = { ...this.routeOptions, injectors };
    const folder = typeof routesOrPath === 'string' ? dirname(routesOrPath) : resolve();
    this.#fileRoutes = await withPathInErrors(routesOrPath, async () =>
      (await loadRouteDeclarations(routesOrPath, routeOptions)).flatMap(([key, value]) => {
        const warning = describeMistypedConfig(key, value);
        if (warning) routeOptions.warn(warning);
        return buildRoutes(key, toRouteFields(value, settings.Mocks.Mode), {
          ...routeOptions,
          origin: 'mocks',
          folder,
        });
      }),
    );
    this.routeOptions = routeOptions;
    // The injectors may have changed. Without `entries`, `listRoutes` builds the data's routes again.
    this.#dataRoutes &&= { routes: this.#dataRoutes.routes };
  }
}
