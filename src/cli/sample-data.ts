import { existsSync, lstatSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { ServerConfig } from '../bootstrap/config.js';
import { getErrorMessage } from '../core/errors.js';
import type { JsonObject } from '../core/json/value.js';
import { savesWrites } from '../data/open-data.js';
import { buildConventions, type Settings } from '../settings/settings.js';
import { Journal } from '../storage/file/journal.js';
import { StateFolder } from '../storage/file/state-folder.js';

/** Matches a path that ends in `.json` and is not a URL. */
const LOCAL_JSON_FILE = /^(?![a-z][a-z\d+.-]+:\/\/).*\.json$/i;

function buildSamples(settings: Settings): JsonObject {
  const conventions = buildConventions(settings);
  const [postIdField, commentIdField] = [conventions.getIdField('posts'), conventions.getIdField('comments')];
  const postForeignKey = `post${settings.Api.ForeignKeySuffix}`;
  return {
    posts: [
      { [postIdField]: 1, title: 'A first post', author: 'Ada' },
      { [postIdField]: 2, title: 'Replace these with your own data', author: 'Grace' },
    ],
    comments: [{ [commentIdField]: 1, body: 'A comment on the first post', [postForeignKey]: 1 }],
    profile: { name: 'Ada' },
  };
}

/** Returns the path of the source, if there is only one and it is a JSON file that does not exist. */
function findMissingSource({ data: { locations, seed }, settings }: ServerConfig): string | undefined {
  const [path, ...others] = locations;
  if (path === undefined || others.length > 0 || seed !== undefined || settings.DataStore.Url) return undefined;
  if (!LOCAL_JSON_FILE.test(path) || existsSync(path)) return undefined;
  // A link whose target is missing, or a journal that a crash has left, shows that the user has data of their own.
  return isLink(path) || new Journal(new StateFolder(resolve(path))).exists ? undefined : path;
}

function isLink(path: string): boolean {
  try {
    return lstatSync(path).isSymbolicLink();
  } catch {
    return false;
  }
}

/** Whether a resource with one of these names could clash with the user's mocks, proxy, contract, files or schemas. */
function mayClashWithUserConfig(names: readonly string[], { settings, staticFolders }: ServerConfig): boolean {
  const { Mocks, Proxy, OpenApi, Schemas } = settings;
  if (Mocks.File || Proxy.Url || OpenApi.File || staticFolders.some(({ isSinglePageApp }) => isSinglePageApp))
    return true;
  const staticNames = staticFolders.flatMap(({ path }) =>
    statSync(path, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(path) : [],
  );
  // Ignore case and extensions, because the resource `posts` also responds at `/Posts` and `/posts.csv`.
  return [...staticNames, ...Object.keys(Schemas)].some((name) => names.includes(name.toLowerCase().split('.')[0]!));
}

/**
 * In the `json-server` dialect, provides sample data if the source file is missing, as json-server 0.17 does. If the
 * server saves writes, this function tries to create the file. Otherwise the samples stay in memory. Returns the
 * configuration to start with and a note for the banner, or undefined if no samples are used.
 */
export function addSampleData(serverConfig: ServerConfig): { serverConfig: ServerConfig; note: string } | undefined {
  const { settings, data, onWarning } = serverConfig;
  const path = settings.Api.Dialect === 'json-server' ? findMissingSource(serverConfig) : undefined;
  if (path === undefined) return undefined;
  const samples = buildSamples(settings);
  if (mayClashWithUserConfig(Object.keys(samples), serverConfig)) return undefined;
  if (savesWrites(data, settings)) {
    try {
      writeFileSync(path, `${JSON.stringify(samples, null, 2)}\n`, { flag: 'wx' });
      return { serverConfig, note: `${path} was missing, and has been created with sample data.` };
    } catch (error) {
      onWarning(`Cannot create ${path}: ${getErrorMessage(error)}.`);
    }
  }
  return {
    serverConfig: { ...serverConfig, data: { ...data, defaults: new Map(Object.entries(samples)) } },
    note: `${path} is missing, so sample data is served from memory.`,
  };
}
