import { existsSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { settingsSchema } from './definition.js';
import { type FileOptions, readJsonFile } from './read-file.js';

export const DEFAULT_SETTINGS_FILE = 'appsettings.json';

/** The settings from one origin, such as a file or a flag. Layers are merged in order, and later ones win. */
export interface Layer {
  /** Names the file, flag or variable in error messages. */
  readonly origin: string;
  /** The settings, nested as in a settings file. A key may also be a whole path, as in `Api:Route`. */
  readonly values: object;
  /** The folder that relative paths are resolved against. The default is the working folder. */
  readonly folder?: string;
}

/**
 * Reads the settings file, and then the file for `environment`, such as `appsettings.Development.json`, if any. Without
 * `file`, it reads the default settings file if that exists.
 */
export function readFileLayers(
  file: string | undefined,
  environment: string | undefined,
  options: FileOptions,
): Layer[] {
  const path = file ?? DEFAULT_SETTINGS_FILE;
  const getEnvironmentPath = (name: string): string =>
    join(dirname(path), `${basename(path, extname(path))}.${name}${extname(path)}`);
  // .NET uses `Development` and Node.js uses `development`, so the file name may have either spelling.
  const spellings = environment
    ? [environment, environment.toLowerCase(), environment.charAt(0).toUpperCase() + environment.slice(1)]
    : [];
  const environmentFile = spellings.map(getEnvironmentPath).find((candidate) => existsSync(candidate));
  const paths = [
    ...(file !== undefined || existsSync(path) ? [path] : []),
    ...(environmentFile ? [environmentFile] : []),
  ];
  return paths.map((layerPath) => ({
    origin: layerPath,
    values: readJsonFile(layerPath, 'settings', options),
    folder: dirname(layerPath),
  }));
}

/**
 * Reads variables such as `Api__Route=v1`. Other programs share the environment, so it reads only the variables of
 * known sections, `AllowedHosts`, and `ASPNETCORE_URLS`, which is ASP.NET's name for the setting `Urls`.
 */
export function readEnvironmentLayers(env: NodeJS.ProcessEnv): Layer[] {
  const prefixes = Object.keys(settingsSchema.shape).map((section) => `${section.toLowerCase()}:`);
  return Object.entries(env).flatMap(([variable, value]): Layer[] => {
    const origin = `environment variable ${variable}`;
    if (variable === 'ASPNETCORE_URLS' && value) return [{ origin, values: { Urls: value } }];
    const key = variable.replaceAll('__', ':');
    const isSetting = prefixes.some((prefix) => key.toLowerCase().startsWith(prefix)) || /^AllowedHosts$/i.test(key);
    return isSetting ? [{ origin, values: { [key]: value } }] : [];
  });
}

/** Each key is named after its flag. `store` is the URL of a database, and not a `Store`. */
type ShorthandOptions = Partial<
  Record<'store' | 'mocks' | 'injectors' | 'proxy' | 'record' | 'openapi' | 'generate', unknown>
>;

/** Builds a layer from the CLI flags or library options that each map to one setting. */
export function buildShorthandLayer(origin: string, shorthands: ShorthandOptions): Layer {
  const { store, mocks, injectors, proxy, record, openapi, generate } = shorthands;
  // The library also accepts the mocks or injectors themselves in place of a path. Those go into `ServerConfig.mocks`.
  const asPath = (value: unknown): unknown => (typeof value === 'string' ? value : undefined);
  return {
    origin,
    values: {
      DataStore: { Url: store },
      Mocks: { File: asPath(mocks), Injectors: asPath(injectors) },
      Proxy: { Url: proxy, Record: record },
      OpenApi: { File: openapi },
      Generate: generate === undefined ? undefined : { Counts: generate },
    },
  };
}
