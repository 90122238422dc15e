import { type Application, createApplication } from '../../bootstrap/application.js';
import { warn } from '../../bootstrap/warn.js';
import { Lazy } from '../../core/lazy.js';
import type { Data } from '../../core/store/change.js';
import type { Conventions } from '../../core/store/conventions.js';
import type { RewriteOperation } from '../../core/store/operation.js';
import { SERVER_CALLER } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { buildSourceOptions, type DataOptions } from '../../data/open-data.js';
import type { Db } from '../../modules/user-middleware/db-type.js';
import { addIdMixins, type IdLodash } from '../../modules/user-middleware/id-mixins.js';
import { type DataSnapshot, LowdbState } from '../../modules/user-middleware/lowdb-state.js';
import { resolveSettings } from '../../settings/resolve.js';
import type { Settings } from '../../settings/settings.js';
import type { SourceOptions } from '../../storage/source.js';

export interface BackendOptions {
  readonly foreignKeySuffix: string;
  /** Whether the writes of requests succeed without being stored. It is json-server's router option `_isFake`. */
  readonly discardsWrites: boolean;
  /** The setting `Api.RestOnly`, which turns off the routes that json-server lacks, such as GraphQL and Swagger. */
  readonly restOnly: boolean;
}

/** The id helpers (lodash mixins) that we added to each `db._`, kept to detect which ones the user has replaced. */
const defaultMixins = new WeakMap<object, Record<string, unknown>>();

/**
 * If the user replaces one of these mixins, the REST routes follow. The others affect only the user's calls on `db`.
 */
const MIXINS_USED_BY_ROUTES = new Set(['__id', 'createId', 'getRemovable']);

/**
 * Connects a json-server `router()` and its lowdb-style `router.db` to a Nest application. The data is read
 * synchronously, but the application starts lazily, because user code may set the id field (`db._.id`) after it creates
 * the router. Each subclass serves one kind of source: a file, a plain object or a lowdb instance.
 */
export abstract class Backend {
  abstract readonly db: Db;
  protected abstract readonly lowdbState: LowdbState;
  protected readonly sourceOptions: SourceOptions;
  /** Undefined until the application has started. */
  protected dataService: DataService | undefined;
  readonly #application = new Lazy(() => this.#start());

  constructor(private readonly options: BackendOptions) {
    this.sourceOptions = buildSourceOptions({ locations: [] }, this.#buildSettings(), {
      warn: () => {},
      isPrivateFile: () => false,
    });
  }

  /** The lodash instance of `db`, with the user's mixins. */
  get _(): IdLodash {
    return this.db._ as unknown as IdLodash;
  }

  /** Whether the user has replaced a mixin of `db._`, such as `createId`. */
  hasCustomMixin(name: string): boolean {
    return Reflect.get(this._, name) !== defaultMixins.get(this._)?.[name];
  }

  /** Saves the changes that the user's code has made through `db`, and returns the started application. */
  async getSyncedApplication(): Promise<Application> {
    // User code may have changed any object that it got from `db` earlier, so the save must search those for changes.
    this.lowdbState.markExposedAsAccessed();
    await this.lowdbState.save();
    return this.#application.get();
  }

  protected abstract getDataOptions(): DataOptions;

  /**
   * Schedules the copying of a change in the store into the objects that user code holds. This method runs inside the
   * commit, so it must be quick.
   */
  protected onStoreChange(resource: string): void {
    if (this.lowdbState.isExposed(resource)) queueMicrotask(() => this.lowdbState.sync(resource));
  }

  /** A hook for subclasses, which runs once the application has started. */
  protected onStart(): void {}

  protected warn(message: string): void {
    warn(message);
  }

  /** Adds json-server's id helpers, such as `getById` and `createId`, to `db._`. */
  protected installIdMixins(db: Db): Db {
    // The mixins are added only once. If another backend has set up this `db`, the user may have replaced some since.
    if (!defaultMixins.has(db._)) defaultMixins.set(db._, addIdMixins(db._));
    return db;
  }

  protected get conventions(): Conventions {
    return { ...this.sourceOptions.conventions, getIdField: () => this._.__id() };
  }

  protected toDataSnapshot(data: Data): DataSnapshot {
    return {
      revision: data,
      names: [...data.keys()],
      conventions: this.conventions,
      getValue: (name) => data.get(name),
    };
  }

  /**
   * Saves a change that user code has made through `db`. As in json-server, it is stored even with the router option
   * `_isFake`, which discards only the writes of requests.
   */
  protected async saveThroughStore(operation: RewriteOperation): Promise<unknown> {
    const application = await this.#application.get();
    return application.get(DataService).write(SERVER_CALLER, { ...operation, isNeverDiscarded: true });
  }

  #buildSettings(IdField = 'id', KeepOrphans = false): Settings {
    const { foreignKeySuffix: ForeignKeySuffix, discardsWrites: DiscardWrites, restOnly: RestOnly } = this.options;
    const Api = { Dialect: 'json-server', ForeignKeySuffix, DiscardWrites, RestOnly, KeepOrphans };
    // CORS is left to `defaults()` or to the user's own middleware.
    const Cors = { Enabled: false, Origins: ['*'] };
    const values = { Api, DataStore: { IdField }, Cors, Log: { Quiet: true } };
    return resolveSettings([{ origin: 'the options of the router', values }], warn);
  }

  async #start(): Promise<Application> {
    const ignoredMixins = Object.keys(defaultMixins.get(this._) ?? {}).filter(
      (name) => !MIXINS_USED_BY_ROUTES.has(name) && this.hasCustomMixin(name),
    );
    if (ignoredMixins.length > 0)
      warn(`The routes do not use your ${ignoredMixins.join(', ')} of db._. Your own chains do.`);
    // json-server's `getRemovable` finds the items to delete along with their parent. If the user has replaced it, the
    // store's own cascading delete is turned off.
    const keepsOrphans = this.hasCustomMixin('getRemovable');
    const application = await createApplication({
      settings: this.#buildSettings(this._.__id(), keepsOrphans),
      data: this.getDataOptions(),
      staticFolders: [],
      configFiles: [],
      onWarning: (message) => this.warn(message),
    });
    this.dataService = application.get(DataService);
    this.dataService.subscribe(SERVER_CALLER, ({ resource }) => this.onStoreChange(resource));
    this.onStart();
    return application;
  }
}
