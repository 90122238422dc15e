import { dirname, resolve } from 'node:path';
import { getErrorMessage, StartError } from '../../core/errors.js';
import { isObject, type Json } from '../../core/json/value.js';
import { SerialQueue } from '../../core/serial-queue.js';
import type { Reader } from '../../core/store/reader.js';
import { routeToPath } from '../../settings/settings.js';
import { watchFile } from '../../user-code/watch-file.js';
import { parseInjectors } from './injectors.js';
import type { MockDependencies } from './mock-dependencies.js';
import { toRouteFields } from './route-config.js';
import { buildRoutes, type RouteContext } from './build-route.js';
import type { Route } from './route.js';
import { loadSource, loadRouteDeclarations } from './sources.js';

const KEEPING_LAST_MOCKS = 'The last good mocks stay in use.';

/** Holds the routes that the user's files declare, and reloads them when the files change. */
export class MockRegistry {
  /** The initial content of the store that the middleware of all routes shares. */
  initialStore: Json = {};
  #context: Omit<RouteContext, 'origin' | 'folder'>;
  #fileRoutes: readonly Route[] = [];
  #dataRoutes:
    { readonly entries: readonly (readonly [string, Json])[]; readonly routes: readonly Route[] } | undefined;
  readonly #unwatches: (() => void)[] = [];

  constructor(private readonly dependencies: MockDependencies) {
    const { settings, options, log } = dependencies;
    this.#context = {
      base: routeToPath(settings.Mocks.Base),
      injectors: [],
      middlewares: options.middlewares ?? {},
      warn: (message) => log.warn(message),
    };
  }

  get context(): Omit<RouteContext, 'origin' | 'folder'> {
    return this.#context;
  }

  async open(): Promise<void> {
    const { File, Injectors, Store } = this.dependencies.settings.Mocks;
    const loads = new SerialQueue();
    const reload = (): void =>
      void loads
        .run(() => this.#load())
        .catch((error: unknown) => this.#context.warn(`${getErrorMessage(error)} ${KEEPING_LAST_MOCKS}`));
    for (const path of [File, Injectors]) if (path !== undefined) this.#unwatches.push(watchFile(path, reload));
    await loads.run(() => this.#load());
    this.initialStore = await this.#withSourceInErrors(Store, async () => {
      const seed = (await loadSource(Store, 'store', this.#context)) as Json;
      if (isObject(seed)) return seed;
      throw new Error('the store must be an object.');
    });
  }

  close(): void {
    for (const unwatch of this.#unwatches) unwatch();
  }

  /**
   * Returns the routes of the mocks file, followed by the routes in the data.
   * An invalid entry in the data throws on the first call. Later calls warn and keep the last valid routes.
   */
  listRoutes(reader: Reader): readonly Route[] {
    const entries = reader.mockEntries;
    const known = this.#dataRoutes;
    const isSame =
      known?.entries.length === entries.length &&
      entries.every(([key, value], index) => known.entries[index]![0] === key && known.entries[index]![1] === value);
    if (!isSame) this.#dataRoutes = { entries, routes: this.#buildDataRoutes(entries) };
    return this.#dataRoutes!.routes.length === 0
      ? this.#fileRoutes
      : [...this.#fileRoutes, ...this.#dataRoutes!.routes];
  }

  #buildDataRoutes(entries: readonly (readonly [string, Json])[]): readonly Route[] {
    const { label, folder } = this.dependencies.options.data;
    try {
      return entries.flatMap(([key, value]) =>
        buildRoutes(key, toRouteFields(value, 'mock'), { ...this.#context, origin: 'data', folder }),
      );
    } catch (error) {
      if (!this.#dataRoutes) throw new StartError(`${label}: ${getErrorMessage(error)}`);
      this.#context.warn(`${label}: ${getErrorMessage(error)} ${KEEPING_LAST_MOCKS}`);
      return this.#dataRoutes.routes;
    }
  }

  async #load(): Promise<void> {
    const { options, settings } = this.dependencies;
    const [source, injectorSource] = [
      options.routes ?? settings.Mocks.File ?? {},
      options.injectors ?? settings.Mocks.Injectors ?? [],
    ];
    const injectors = await this.#withSourceInErrors(injectorSource, async () =>
      parseInjectors(await loadSource(injectorSource, 'injectors', this.#context)),
    );
    const context = { ...this.#context, injectors };
    const folder = typeof source === 'string' ? dirname(source) : resolve();
    this.#fileRoutes = await this.#withSourceInErrors(source, async () =>
      (await loadRouteDeclarations(source, context)).flatMap(([key, value]) =>
        buildRoutes(key, toRouteFields(value, settings.Mocks.Mode), { ...context, origin: 'mocks', folder }),
      ),
    );
    this.#context = context;
    this.#dataRoutes &&= { entries: [], routes: this.#dataRoutes.routes };
  }

  /** Runs `read`, and turns a failure into a `StartError` that names the source file. */
  async #withSourceInErrors<T>(source: unknown, read: () => Promise<T>): Promise<T> {
    const label = typeof source === 'string' ? source : 'mocks';
    return read().catch((error: unknown) => {
      const message = getErrorMessage(error).split('\n')[0]!;
      throw new StartError(message.includes(label) ? message : `${label}: ${message}`);
    });
  }
}
