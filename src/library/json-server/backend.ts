import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { messageOf } from '../../core/errors.js';
import { objectFrom } from '../../core/json/value.js';
import { copyData, type Data } from '../../core/store/change.js';
import { mergeRewrite } from '../../core/store/plan/merge-rewrite.js';
import { SERVER_CALLER } from '../../data/caller.js';
import { sourceOptionsOf } from '../../data/open-data-service.js';
import type { Db } from '../../modules/user-middleware/db-type.js';
import { dbOn } from '../../modules/user-middleware/db.js';
import { LowdbState, type Shelf, type State } from '../../modules/user-middleware/lowdb-state.js';
import { type Application, createApplication } from '../../bootstrap/application.js';
import { warn } from '../../bootstrap/warn.js';
import { resolveSettings } from '../../settings/resolve.js';
import { conventionsOf, type Settings } from '../../settings/settings.js';
import { readAtOnce, saveAtOnce } from '../../storage/file/at-once.js';
import { dataFromJs } from '../../storage/module-source.js';
import type { SourceOptions } from '../../storage/source.js';

interface BackendOptions {
  readonly foreignKeySuffix: string;
  readonly discardsWrites: boolean;
  readonly restOnly: boolean;
}

const backendsOfFiles = new Map<string, Backend>();

export function filesInUse(): string[] {
  return [...backendsOfFiles.values()].map(({ path }) => path!);
}

/** The data and the application behind a router. The data is read synchronously, and the application starts lazily. */
export class Backend {
  readonly db: Db;
  readonly ownCreateId: unknown;
  readonly path: string | undefined;
  readonly #lowdbState: LowdbState;
  readonly #sourceOptions: SourceOptions;
  /** Holds the data of the source until the application's store has read it too. */
  #early: Shelf | undefined;
  #application: Application | undefined;
  #starting: Promise<Application> | undefined;

  /** Routers on one file share a backend. */
  static of(source: string | State, options: BackendOptions): Backend {
    if (typeof source !== 'string') return new Backend(source, options);
    const key = JSON.stringify([resolve(source), options]);
    if (backendsOfFiles.size === 0)
      process.once('exit', () => backendsOfFiles.forEach((backend) => backend.#saveAtExit()));
    if (!backendsOfFiles.has(key)) return backendsOfFiles.set(key, new Backend(source, options)).get(key)!;
    // Read the file again, since a test may have replaced it.
    backendsOfFiles.get(key)!.#readFile();
    return backendsOfFiles.get(key)!;
  }

  private constructor(
    private readonly source: string | State,
    private readonly options: BackendOptions,
  ) {
    const settings = this.#settingsWith('id');
    this.path = typeof source === 'string' ? resolve(source) : undefined;
    this.#sourceOptions = sourceOptionsOf({ locations: [] }, settings, { warn: () => {}, isSettingsFile: () => false });
    const given =
      typeof source === 'string' ? undefined : ([source, dataFromJs(source, 'data', this.#sourceOptions)] as const);
    this.#lowdbState = new LowdbState(
      {
        shelf: () => this.#early ?? this.#application!.dataService.unguardedReader(),
        save: async (operation) =>
          options.discardsWrites ? undefined : (await this.#started()).dataService.write(SERVER_CALLER, operation),
        maxDepth: settings.Limits.Depth,
        warn,
      },
      given?.[0],
      given?.[1],
    );
    this.db = dbOn(this.#lowdbState, { idField: 'id', readSource: () => this.#readFile(), warn });
    this.ownCreateId = Reflect.get(this.db._, 'createId');
    this.#lowdbState.isHeld = given !== undefined;
    if (given) this.#early = this.#shelfOf(given[1]);
    else this.#readFile();
  }

  /** Saves the changes that the user's code has made through `db`, and returns the started application. */
  async current(): Promise<Application> {
    if (this.#lowdbState.isHeld) this.#lowdbState.lend();
    await this.#lowdbState.save();
    return this.#started();
  }

  #settingsWith(idField: string): Settings {
    const { foreignKeySuffix: ForeignKeySuffix, discardsWrites: DiscardWrites, restOnly: RestOnly } = this.options;
    const Api = { Dialect: 'json-server', ForeignKeySuffix, DiscardWrites, RestOnly };
    // CORS is left to `defaults()` or to the user's own middleware.
    const Cors = { Enabled: false, Origins: ['*'] };
    const values = { Api, DataStore: { IdField: idField }, Cors, Log: { Quiet: true } };
    return resolveSettings([{ origin: 'the options of the router', values }], warn);
  }

  #shelfOf(data: Data): Shelf {
    const conventions = { ...this.#sourceOptions.conventions, idFieldOf: (): string => this.db._.id };
    return { revision: data, names: [...data.keys()], conventions, valueOf: (name) => data.get(name) };
  }

  #readFile(): void {
    if (this.path === undefined) return;
    const early = this.#shelfOf(readAtOnce(this.path, this.source as string, this.#sourceOptions));
    this.#early = early;
    void this.#application?.dataService
      .read(SERVER_CALLER)
      .then(() => this.#early === early && (this.#early = undefined));
  }

  /** The start is lazy, because user code sets `db._.id` after it creates the router. A failed start is retried. */
  #started(): Promise<Application> {
    this.#starting ??= this.#start().catch((error: unknown) => {
      this.#starting = undefined;
      throw error;
    });
    return this.#starting;
  }

  async #start(): Promise<Application> {
    const early = this.#early!;
    const data =
      this.path === undefined ? objectFrom(early.names.map((name) => [name, early.valueOf(name)!])) : undefined;
    const application = await createApplication({
      settings: this.#settingsWith(this.db._.id),
      data: { locations: this.path === undefined ? [] : [this.path], data, sharesFiles: true },
      staticFolders: [],
      ownFiles: [],
      // A router is never closed, so it can outlive a test's temporary file. Warnings are then dropped.
      onWarning: (message) => {
        if (this.path === undefined || existsSync(this.path)) warn(message);
      },
    });
    this.#reflectWritesOf(application);
    [this.#application, this.#early] = [application, undefined];
    return application;
  }

  #reflectWritesOf({ dataService }: Application): void {
    dataService.subscribe(SERVER_CALLER, ({ resource }) => {
      if (this.#lowdbState.isHeld) queueMicrotask(() => this.#lowdbState.follow(resource));
    });
  }

  #saveAtExit(): void {
    try {
      const operations = this.options.discardsWrites ? [] : this.#lowdbState.unsaved();
      const conventions = conventionsOf(this.#settingsWith(this.db._.id));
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
      saveAtOnce(this.path!, this.path!, { ...this.#sourceOptions, warn }, operations.length > 0 ? change : undefined);
    } catch (error) {
      warn(`The last changes to ${this.path} could not be saved: ${messageOf(error)}`);
    }
  }
}
