import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { type Application, createApplication } from '../../bootstrap/application.js';
import { warn } from '../../bootstrap/warn.js';
import { getErrorMessage } from '../../core/errors.js';
import { buildObject } from '../../core/json/value.js';
import { Lazy } from '../../core/lazy.js';
import { copyData, type Data } from '../../core/store/change.js';
import { mergeRewrite } from '../../core/store/plan/merge-rewrite.js';
import { SERVER_CALLER } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { buildSourceOptions } from '../../data/open-data.js';
import type { Db } from '../../modules/user-middleware/db-type.js';
import { createDb } from '../../modules/user-middleware/db.js';
import { type DataSnapshot, LowdbState, type State } from '../../modules/user-middleware/lowdb-state.js';
import { resolveSettings } from '../../settings/resolve.js';
import { buildConventions, type Settings } from '../../settings/settings.js';
import { readDataSync, saveDataSync } from '../../storage/file/sync-access.js';
import { dataFromJs } from '../../storage/module-source.js';
import type { SourceOptions } from '../../storage/source.js';

interface BackendOptions {
  readonly foreignKeySuffix: string;
  readonly discardsWrites: boolean;
  readonly restOnly: boolean;
}

const backendsByFile = new Map<string, Backend>();

export function listFilesInUse(): string[] {
  return [...backendsByFile.values()].map(({ path }) => path!);
}

/** The data and the application behind a router. The data is read synchronously, and the application starts lazily. */
export class Backend {
  readonly db: Db;
  readonly defaultCreateId: unknown;
  readonly path: string | undefined;
  readonly #lowdbState: LowdbState;
  readonly #sourceOptions: SourceOptions;
  /** Holds the data of the source until the application's store has read it too. */
  #pendingSnapshot: DataSnapshot | undefined;
  /** The start is lazy, because user code sets `db._.id` after it creates the router. */
  readonly #application = new Lazy(() => this.#start());
  /** Undefined until the application has started. */
  #dataService: DataService | undefined;

  /** Routers on one file share a backend. */
  static of(source: string | State, options: BackendOptions): Backend {
    if (typeof source !== 'string') return new Backend(source, options);
    const key = JSON.stringify([resolve(source), options]);
    if (backendsByFile.size === 0)
      process.once('exit', () => backendsByFile.forEach((backend) => backend.#saveAtExit()));
    if (!backendsByFile.has(key)) return backendsByFile.set(key, new Backend(source, options)).get(key)!;
    // Read the file again, since a test may have replaced it.
    backendsByFile.get(key)!.#readFile();
    return backendsByFile.get(key)!;
  }

  private constructor(
    private readonly source: string | State,
    private readonly options: BackendOptions,
  ) {
    const settings = this.#buildSettings('id');
    this.path = typeof source === 'string' ? resolve(source) : undefined;
    this.#sourceOptions = buildSourceOptions({ locations: [] }, settings, {
      warn: () => {},
      isSettingsFile: () => false,
    });
    const given =
      typeof source === 'string' ? undefined : ([source, dataFromJs(source, 'data', this.#sourceOptions)] as const);
    this.#lowdbState = new LowdbState(
      {
        snapshot: () => this.#pendingSnapshot ?? this.#dataService!.getReaderWithoutAccessRules(),
        save: async (operation) =>
          options.discardsWrites
            ? undefined
            : (await this.#application.get()).get(DataService).write(SERVER_CALLER, operation),
        maxDepth: settings.Limits.Depth,
        warn,
      },
      given?.[0],
      given?.[1],
    );
    this.db = createDb(this.#lowdbState, { idField: 'id', readSource: () => this.#readFile(), warn });
    this.defaultCreateId = Reflect.get(this.db._, 'createId');
    this.#lowdbState.isExposed = given !== undefined;
    if (given) this.#pendingSnapshot = this.#toSnapshot(given[1]);
    else this.#readFile();
  }

  /** Saves the changes that the user's code has made through `db`, and returns the started application. */
  async getSyncedApplication(): Promise<Application> {
    if (this.#lowdbState.isExposed) this.#lowdbState.checkOut();
    await this.#lowdbState.save();
    return this.#application.get();
  }

  #buildSettings(idField: string): Settings {
    const { foreignKeySuffix: ForeignKeySuffix, discardsWrites: DiscardWrites, restOnly: RestOnly } = this.options;
    const Api = { Dialect: 'json-server', ForeignKeySuffix, DiscardWrites, RestOnly };
    // CORS is left to `defaults()` or to the user's own middleware.
    const Cors = { Enabled: false, Origins: ['*'] };
    const values = { Api, DataStore: { IdField: idField }, Cors, Log: { Quiet: true } };
    return resolveSettings([{ origin: 'the options of the router', values }], warn);
  }

  #toSnapshot(data: Data): DataSnapshot {
    const conventions = { ...this.#sourceOptions.conventions, getIdField: (): string => this.db._.id };
    return { revision: data, names: [...data.keys()], conventions, getValue: (name) => data.get(name) };
  }

  #readFile(): void {
    if (this.path === undefined) return;
    const snapshot = this.#toSnapshot(readDataSync(this.path, this.source as string, this.#sourceOptions));
    this.#pendingSnapshot = snapshot;
    void this.#dataService
      ?.read(SERVER_CALLER)
      .then(() => this.#pendingSnapshot === snapshot && (this.#pendingSnapshot = undefined));
  }

  async #start(): Promise<Application> {
    const snapshot = this.#pendingSnapshot!;
    const data =
      this.path === undefined ? buildObject(snapshot.names.map((name) => [name, snapshot.getValue(name)!])) : undefined;
    const application = await createApplication({
      settings: this.#buildSettings(this.db._.id),
      data: { locations: this.path === undefined ? [] : [this.path], data, sharesFiles: true },
      staticFolders: [],
      ownFiles: [],
      // A router is never closed, so it can outlive a test's temporary file. Warnings are then dropped.
      onWarning: (message) => {
        if (this.path === undefined || existsSync(this.path)) warn(message);
      },
    });
    this.#dataService = application.get(DataService);
    this.#dataService.subscribe(SERVER_CALLER, ({ resource }) => {
      if (this.#lowdbState.isExposed) queueMicrotask(() => this.#lowdbState.sync(resource));
    });
    this.#pendingSnapshot = undefined;
    return application;
  }

  #saveAtExit(): void {
    try {
      const operations = this.options.discardsWrites ? [] : this.#lowdbState.takeUnsavedOperations();
      const conventions = buildConventions(this.#buildSettings(this.db._.id));
      const change = (stored: Data): Data => {
        const data = copyData(stored);
        for (const { base, written } of operations) {
          for (const name of new Set([...base.keys(), ...written.keys()])) {
            const merged = mergeRewrite(name, [base.get(name), data.get(name), written.get(name)], conventions);
            if (merged === undefined) data.delete(name);
            else data.set(name, merged);
          }
        }
        return data;
      };
      saveDataSync(
        this.path!,
        this.path!,
        { ...this.#sourceOptions, warn },
        operations.length > 0 ? change : undefined,
      );
    } catch (error) {
      warn(`The last changes to ${this.path} could not be saved: ${getErrorMessage(error)}`);
    }
  }
}
