import { getErrorMessage, quote, StartError } from '../core/errors.js';
import type { DeclaredSchema, GenerateOptions } from '../core/generate/generate-items.js';
import { resolveEncoding } from '../core/json/decode.js';
import type { Data } from '../core/store/change.js';
import type { StoreOptions } from '../core/store/store.js';
import { buildConventions, getDialect, getStoreLimits, type Settings } from '../settings/settings.js';
import { DefaultedStorage } from '../storage/defaulted-storage.js';
import { MissingIdStorage } from '../storage/missing-id-storage.js';
import { openSource, type SourceSelection } from '../storage/open-source.js';
import type { Source, SourceOptions } from '../storage/source.js';
import { BackupWriter } from './copies/backup-writer.js';
import { openDatabaseArchives, openSourceArchives } from './copies/open-archives.js';
import { OpenDataScope } from './data-scope.js';
import type { ItemSchemas } from './item-schemas.js';
import { createStateStorage, openState } from './open-state.js';
import { SandboxRegistry } from './sandbox-registry.js';

export interface DataOptions extends Omit<SourceSelection, 'databaseSource'> {
  /** Whether writes stay in memory, so that the source is read but never changed. */
  readonly inMemory?: boolean | undefined;
  /** The encoding of the data files, as a label such as `windows-1252`. */
  readonly encoding?: string | undefined;
  /** Lets several processes write one file, each locking it only while it saves. */
  readonly sharesFiles?: boolean | undefined;
  /** Resources to serve if the source does not have them. */
  readonly defaults?: Data | undefined;
  /**
   * Maps a resource of `defaults` to the resource that holds its items in older data, such as `pets-2` to `pets`. If
   * the source has only the latter, the default starts as its copy.
   */
  readonly copiedFrom?: ReadonlyMap<string, string> | undefined;
  /** The schemas from which items are generated for collections that have none in the settings. */
  readonly generatorSchemas?: ReadonlyMap<string, DeclaredSchema> | undefined;
}

/** The injection token for `OpenData`. */
export const OPEN_DATA = Symbol('OpenData');

/** The opened data: its scopes, its schemas and its source. */
export interface OpenData {
  readonly registry: SandboxRegistry;
  /** Undefined if the settings declare no schema. */
  readonly schemas: ItemSchemas | undefined;
  readonly findGeneratorSchema: GenerateOptions['findSchema'];
  /** The raw data as the files store it, including password hashes. */
  readonly source: Pick<Source, 'label' | 'files' | 'data'>;
}

export interface OpenDataContext {
  readonly warn: (message: string) => void;
  /** Whether a file is configuration, such as a schema or a mock file, and so must not be loaded as data. */
  readonly isPrivateFile: (path: string) => boolean;
  /** Registers a cleanup function. These run in reverse order on close, and also if opening fails halfway. */
  readonly atClose: (close: () => Promise<void>) => void;
}

export function savesWrites({ inMemory }: DataOptions, { Api }: Settings): boolean {
  return !inMemory && !Api.ReadOnly && !Api.DiscardWrites;
}

export function buildSourceOptions(
  options: DataOptions,
  settings: Settings,
  { warn, isPrivateFile }: Omit<OpenDataContext, 'atClose'>,
): SourceOptions {
  const { encoding } = options;
  if (encoding !== undefined && !resolveEncoding(encoding)) {
    throw new StartError(`Unknown encoding ${quote(encoding)}. Use a label such as windows-1252, latin2 or shift_jis.`);
  }
  const { Limits } = settings;
  return {
    conventions: buildConventions(settings),
    encoding,
    maxDepth: Limits.Depth,
    maxFileBytes: Limits.FileBytes,
    fetchTimeoutMs: Limits.FetchMs,
    savesWrites: savesWrites(options, settings),
    locksPerWrite: options.sharesFiles ?? false,
    isNonDataFile: isPrivateFile,
    warn,
  };
}

export async function openData(options: DataOptions, settings: Settings, context: OpenDataContext): Promise<OpenData> {
  const { warn, atClose } = context;
  const { Schemas, Accounts, DataStore, Limits } = settings;
  const sourceOptions = buildSourceOptions(options, settings, context);
  const schemas =
    Object.keys(Schemas).length > 0
      ? await (await import('./item-schemas.js')).ItemSchemas.load(Schemas, warn)
      : undefined;

  const findGeneratorSchema = (name: string): DeclaredSchema | undefined =>
    schemas?.find(name) ?? options.generatorSchemas?.get(name);

  const database = DataStore.Url
    ? await (await import('./open-database.js')).openDatabase(DataStore.Url, options, settings, context)
    : undefined;
  const openedSource = await openSource({ ...options, databaseSource: database?.source }, sourceOptions);
  let source = options.defaults
    ? new DefaultedStorage(openedSource, options.defaults, options.copiedFrom)
    : openedSource;
  if (getDialect(settings).addsMissingIds) source = new MissingIdStorage(source, sourceOptions.conventions);
  if (Object.keys(settings.Generate.Counts).length > 0)
    source = new (await import('./generate/generated-source.js')).GeneratedSource(
      source,
      settings,
      schemas,
      findGeneratorSchema,
    );
  // Until the registry exists and owns the source, only the source has to be closed.
  let closeData = (): Promise<void> => source.close();
  atClose(() => closeData());
  const { stateFolder } = source;
  const archives = database
    ? await openDatabaseArchives(
        database.database,
        /* keepsStateInDatabase */ database.state !== undefined,
        sourceOptions,
      )
    : openSourceArchives(source, options.sharesFiles ? options.locations[0] : undefined);
  const state = await openState(
    stateFolder ? createStateStorage(stateFolder, archives.snapshots, warn) : database?.state,
  );
  atClose(() => state.close());

  const credentialsFile = Accounts.Enabled ? Accounts.CredentialsFile : undefined;
  const credentials =
    credentialsFile === undefined ? undefined : await openSource({ locations: [credentialsFile] }, sourceOptions);
  const storeOptions: StoreOptions = {
    conventions: buildConventions(settings, schemas?.shapes),
    limits: getStoreLimits(settings),
    onSourceError: (error) => {
      if (error) warn(`${getErrorMessage(error)} The last good data is still being served.`);
      else warn(`${source.label} can be read again.`);
    },
  };
  const scopeOptions = { settings, storeOptions };
  const backupWriter =
    archives.backups && sourceOptions.savesWrites && Limits.Backups > 0
      ? new BackupWriter({
          source,
          credentials,
          archive: archives.backups,
          lastWritePath: archives.lastWritePath,
          limits: Limits,
          hasAccounts: Accounts.Enabled,
          warn,
        })
      : undefined;
  const shared = new OpenDataScope(
    { source, credentials, state, archives, replacementHooks: backupWriter },
    scopeOptions,
  );
  if (backupWriter) shared.store.subscribe(() => backupWriter.recordChange());
  const registry = new SandboxRegistry(shared, scopeOptions);
  closeData = () => registry.close();
  return { registry, schemas, findGeneratorSchema, source };
}
