import { existsSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { definition } from './definition.js';
import { type FileOptions, readJsonFile } from './read-file.js';

export const DEFAULT_SETTINGS_FILE = 'appsettings.json';

/** Settings as one place gives them. A key may be a whole path, as in `Api:Route`. */
export interface Layer {
  /** Names the place in messages. */
  readonly origin: string;
  readonly values: object;
  /** What its paths are relative to, if not the working folder. */
  readonly folder?: string;
}

/** The file and then, if there is one, its twin for the environment: `appsettings.Development.json`. */
export function fileLayers(file: string | undefined, environment: string | undefined, options: FileOptions): Layer[] {
  const path = file ?? DEFAULT_SETTINGS_FILE;
  const twinFor = (name: string): string =>
    join(dirname(path), `${basename(path, extname(path))}.${name}${extname(path)}`);
  // .NET writes Development and Node.js development, and either may have named the file.
  const spellings = environment
    ? [environment, environment.toLowerCase(), environment.charAt(0).toUpperCase() + environment.slice(1)]
    : [];
  const twin = spellings.map(twinFor).find((candidate) => existsSync(candidate));
  const paths = [...(file !== undefined || existsSync(path) ? [path] : []), ...(twin ? [twin] : [])];
  return paths.map((each) => ({
    origin: each,
    values: readJsonFile(each, 'settings', options),
    folder: dirname(each),
  }));
}

/** `Api__Route=v1`. Only known sections count, since the environment is shared with other programs. */
export function environmentLayers(env: NodeJS.ProcessEnv): Layer[] {
  const sections = new Set(Object.keys(definition.shape).map((key) => key.toLowerCase()));
  return Object.entries(env).flatMap(([variable, value]) => {
    const key = variable.replaceAll('__', ':');
    const isSetting = key.includes(':') ? sections.has(key.split(':')[0]!.toLowerCase()) : /^AllowedHosts$/i.test(key);
    const values = isSetting ? { [key]: value } : variable === 'ASPNETCORE_URLS' && value ? { Urls: value } : undefined;
    return values ? [{ origin: `environment variable ${variable}`, values }] : [];
  });
}

/** The flags and options that each name one setting. */
export function featureLayer(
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
