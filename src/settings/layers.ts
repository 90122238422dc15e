import { existsSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { settingsSchema } from './definition.js';
import { type FileOptions, readJsonFile } from './read-file.js';

export const DEFAULT_SETTINGS_FILE = 'appsettings.json';

/** The settings from one source, such as a file or a flag. A key may be a whole path, as in `Api:Route`. */
export interface Layer {
  /** The name of the source in error messages. */
  readonly origin: string;
  readonly values: object;
  /** The folder that relative paths are resolved against. The default is the working folder. */
  readonly folder?: string;
}

/** Reads the settings file, and then its environment-specific file, such as `appsettings.Development.json`, if any. */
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
  return paths.map((each) => ({
    origin: each,
    values: readJsonFile(each, 'settings', options),
    folder: dirname(each),
  }));
}

/** Reads variables such as `Api__Route=v1`. Only known sections are read, as other programs share the environment. */
export function readEnvironmentLayers(env: NodeJS.ProcessEnv): Layer[] {
  const sections = new Set(Object.keys(settingsSchema.shape).map((key) => key.toLowerCase()));
  return Object.entries(env).flatMap(([variable, value]) => {
    const key = variable.replaceAll('__', ':');
    const isSetting = key.includes(':') ? sections.has(key.split(':')[0]!.toLowerCase()) : /^AllowedHosts$/i.test(key);
    const values = isSetting ? { [key]: value } : variable === 'ASPNETCORE_URLS' && value ? { Urls: value } : undefined;
    return values ? [{ origin: `environment variable ${variable}`, values }] : [];
  });
}

/** Builds a layer from the CLI flags or library options that each map to one setting. */
export function buildFeatureLayer(
  origin: string,
  {
    store,
    mocks,
    injectors,
    proxy,
    record,
    openapi,
  }: Partial<Record<'store' | 'mocks' | 'injectors' | 'proxy' | 'record' | 'openapi', unknown>>,
): Layer {
  const asPath = (value: unknown): unknown => (typeof value === 'string' ? value : undefined);
  return {
    origin,
    values: {
      DataStore: { Url: store },
      Mocks: { File: asPath(mocks), Injectors: asPath(injectors) },
      Proxy: { Url: proxy, Record: record },
      OpenApi: { File: openapi },
    },
  };
}
