import { dirname, resolve } from 'node:path';
import { messageOf, StartError } from '../../core/errors.js';
import { isObject, type Json } from '../../core/json/value.js';
import { Serial } from '../../core/serial.js';
import type { Reader } from '../../core/store/reader.js';
import { pathOfRoute } from '../../settings/settings.js';
import { watchFile } from '../../user-code/watch-file.js';
import { injectorsIn } from './injectors.js';
import type { MockDependencies } from './mock-dependencies.js';
import { fieldsOf } from './route-config.js';
import { routesOf, type RouteContext } from './build-route.js';
import type { Route } from './route.js';
import { contentOf, declarationsIn } from './sources.js';

const KEPT = 'The last good mocks stay in use.';

/** Holds the routes that the user's files declare, and reloads them when the files change. */
export class MockRegistry {
  /** The initial content of the store that the middleware of all routes shares. */
  storeSeed: Json = {};
  #context: Omit<RouteContext, 'origin' | 'folder'>;
  #ofFile: readonly Route[] = [];
  #ofData: { readonly entries: readonly (readonly [string, Json])[]; readonly routes: readonly Route[] } | undefined;
  readonly #unwatches: (() => void)[] = [];

  constructor(private readonly needs: MockDependencies) {
    const { settings, given, log } = needs;
    this.#context = {
      base: pathOfRoute(settings.Mocks.Base),
      injectors: [],
      middlewares: given.middlewares ?? {},
      warn: (message) => log.warn(message),
    };
  }

  get context(): Omit<RouteContext, 'origin' | 'folder'> {
    return this.#context;
  }

  async open(): Promise<void> {
    const { File, Injectors, Store } = this.needs.settings.Mocks;
    const loads = new Serial();
    const reload = (): void =>
      void loads.run(() => this.#load()).catch((error: unknown) => this.#context.warn(`${messageOf(error)} ${KEPT}`));
    for (const path of [File, Injectors]) if (path !== undefined) this.#unwatches.push(watchFile(path, reload));
    await loads.run(() => this.#load());
    this.storeSeed = await this.#from(Store, async () => {
      const seed = (await contentOf(Store, 'store', this.#context)) as Json;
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
  routesWith(reader: Reader): readonly Route[] {
    const entries = reader.mockEntries;
    const known = this.#ofData;
    const isSame =
      known?.entries.length === entries.length &&
      entries.every(([key, value], index) => known.entries[index]![0] === key && known.entries[index]![1] === value);
    if (!isSame) this.#ofData = { entries, routes: this.#routesOfData(entries) };
    return this.#ofData!.routes.length === 0 ? this.#ofFile : [...this.#ofFile, ...this.#ofData!.routes];
  }

  #routesOfData(entries: readonly (readonly [string, Json])[]): readonly Route[] {
    const { label, folder } = this.needs.given.data;
    try {
      return entries.flatMap(([key, value]) =>
        routesOf(key, fieldsOf(value, 'mock'), { ...this.#context, origin: 'data', folder }),
      );
    } catch (error) {
      if (!this.#ofData) throw new StartError(`${label}: ${messageOf(error)}`);
      this.#context.warn(`${label}: ${messageOf(error)} ${KEPT}`);
      return this.#ofData.routes;
    }
  }

  async #load(): Promise<void> {
    const { given, settings } = this.needs;
    const [source, injecting] = [
      given.routes ?? settings.Mocks.File ?? {},
      given.injectors ?? settings.Mocks.Injectors ?? [],
    ];
    const injectors = await this.#from(injecting, async () =>
      injectorsIn(await contentOf(injecting, 'injectors', this.#context)),
    );
    const context = { ...this.#context, injectors };
    const folder = typeof source === 'string' ? dirname(source) : resolve();
    this.#ofFile = await this.#from(source, async () =>
      (await declarationsIn(source, context)).flatMap(([key, value]) =>
        routesOf(key, fieldsOf(value, settings.Mocks.Mode), { ...context, origin: 'mocks', folder }),
      ),
    );
    this.#context = context;
    this.#ofData &&= { entries: [], routes: this.#ofData.routes };
  }

  /** Runs `read`, and turns a failure into a `StartError` that names the source file. */
  async #from<T>(source: unknown, read: () => Promise<T>): Promise<T> {
    const label = typeof source === 'string' ? source : 'mocks';
    return read().catch((error: unknown) => {
      const message = messageOf(error).split('\n')[0]!;
      throw new StartError(message.includes(label) ? message : `${label}: ${message}`);
    });
  }
}
