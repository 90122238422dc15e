import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { messageOf, StartError } from '../core/errors.js';
import { decodeText, looksLikeUtf8 } from '../core/json/decode.js';
import { parseDocument } from '../core/json/parse.js';
import { isObject, type Json, type JsonObject } from '../core/json/value.js';
import { definition } from './definition.js';

export const DEFAULT_SETTINGS_FILE = 'appsettings.json';

/** Settings as one place gives them. A key may be a whole path, as in `Api:Route`. */
export interface Layer {
  /** Names the place in messages. */
  readonly origin: string;
  readonly values: object;
  /** What its paths are relative to, if not the working folder. */
  readonly folder?: string;
}

export interface FileOptions {
  readonly encoding?: string | undefined;
  readonly warn: (message: string) => void;
}

const DEEPEST_SETTING = 200;

/** Reads a file as people save them. `kind` names such a file in messages. */
export function readTextFile(path: string, kind: string, { encoding }: FileOptions): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new StartError(
      `Cannot read the ${kind} file ${path}: ${existsSync(path) ? messageOf(error) : 'it does not exist'}.`,
    );
  }
  return decodeText(bytes, {
    subject: path,
    encoding: looksLikeUtf8(bytes) ? undefined : encoding,
    hint: 'Save the file as UTF-8, or name its encoding, as in --encoding windows-1252.',
  }).text;
}

/** An empty file counts as an empty object. */
export function readJsonValue(path: string, kind: string, options: FileOptions): Json {
  const { value = {}, warnings } = parseDocument(readTextFile(path, kind, options), {
    subject: path,
    maxDepth: DEEPEST_SETTING,
  });
  warnings.forEach(options.warn);
  return value;
}

export function readJsonFile(path: string, kind: string, options: FileOptions): JsonObject {
  const value = readJsonValue(path, kind, options);
  if (isObject(value)) return value;
  throw new StartError(`${path}: a ${kind} file must hold a JSON object.`);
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
    const isSetting = key.includes(':') && sections.has(key.split(':')[0]!.toLowerCase());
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
