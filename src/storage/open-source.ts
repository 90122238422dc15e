import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { quote, StartError } from '../core/errors.js';
import { MODULE_FILE } from '../user-code/resolve-module.js';
import { createFileSource } from './file/create-file-source.js';
import { FolderStorage } from './folder-storage.js';
import { isReadOnlyFile, readNonJsonFile } from './formats/formats.js';
import { MemoryStorage } from './memory-storage.js';
import { MergedStorage } from './merged-storage.js';
import { dataFromJs, readModule } from './module-source.js';
import { SeededStorage } from './seeded-storage.js';
import type { Source, SourceOptions } from './source.js';
import { getUrlLabel, readUrl } from './url-source.js';

/** Where the user's data comes from, as configured. */
export interface SourceSelection {
  /** Data files, folders, modules and URLs. */
  readonly locations: readonly string[];
  /** The data to serve from memory if `locations` is empty. */
  readonly data?: unknown;
  /** The location of the data to serve while the source is empty. The seed is never written. */
  readonly seed?: string | undefined;
  /** A source that reads a database. If it is set, `locations` and `data` are ignored. */
  readonly databaseSource?: Source | undefined;
}

const URL_SCHEME = /^[a-z][a-z\d+.-]+:\/\//i;

function openLocation(location: string, options: SourceOptions): Source {
  if (URL_SCHEME.test(location)) {
    const url = URL.parse(location);
    if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
      const hint = /^postgres/i.test(location) ? ' For a database, use --store.' : '';
      const scheme = location.slice(0, location.indexOf('/'));
      throw new StartError(`The source that starts with ${quote(scheme)} is not a valid http(s) URL.${hint}`);
    }
    return new MemoryStorage(getUrlLabel(url), () => readUrl(url, options));
  }
  const path = resolve(location);
  const isFolder = existsSync(path) ? statSync(path).isDirectory() : /[\\/]$/.test(location);
  if (isFolder) return new FolderStorage(path, location, options);
  if (!isReadOnlyFile(path, options.encoding)) return createFileSource(path, location, options);
  const read = MODULE_FILE.test(path) ? readModule : readNonJsonFile;
  return new MemoryStorage(location, () => read(path, location, options), [path]);
}

function openUnseeded({ locations, data = {}, databaseSource }: SourceSelection, options: SourceOptions): Source {
  if (databaseSource) return databaseSource;
  if (locations.length === 0) {
    if (Array.isArray(data)) throw new StartError('The data must be an object of collections, as in { users: [] }.');
    const convertedData = dataFromJs(data, 'data', options);
    return new MemoryStorage('data', async () => convertedData);
  }
  const distinct = new Map(locations.map((location) => [resolve(location), location]));
  const sources = [...distinct.values()].map((location) => openLocation(location, options));
  const label = sources.map((source) => source.label).join(', ');
  const [first] = sources;
  return first && sources.length === 1 ? first : new MergedStorage(label, sources, options);
}

function openSeeded(selection: SourceSelection, seed: string, options: SourceOptions): Source {
  if (!URL_SCHEME.test(seed) && !existsSync(seed)) throw new StartError(`The seed ${seed} does not exist.`);
  const isSeed = (path: string): boolean => path === resolve(seed);
  if (options.savesWrites && selection.locations.some((location) => isSeed(resolve(location)))) {
    throw new StartError(`${seed} cannot be both the seed, which is never written, and the source.`);
  }
  const source = openUnseeded(selection, {
    ...options,
    isNonDataFile: (path) => isSeed(path) || options.isNonDataFile(path),
  });
  return new SeededStorage(source, openLocation(seed, { ...options, savesWrites: false }), options);
}

/** Opens and loads the sources that the user configured. */
export async function openSource(selection: SourceSelection, options: SourceOptions): Promise<Source> {
  const source =
    selection.seed === undefined ? openUnseeded(selection, options) : openSeeded(selection, selection.seed, options);
  try {
    await source.load();
  } catch (error) {
    await source.close();
    throw error;
  }
  return source;
}
