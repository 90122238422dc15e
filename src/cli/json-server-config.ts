import ms, { type StringValue } from 'ms';
import { quote, StartError } from '../core/errors.js';
import { isObject, type Json, type JsonObject } from '../core/json/value.js';
import { didYouMean } from '../core/suggest.js';
import type { Layer } from '../settings/layers.js';
import { type FileOptions, readJsonFile } from '../settings/read-file.js';
import { FLAG_ALIASES, type Flags, parseArguments } from './arguments.js';

export const DEFAULT_JSON_SERVER_FILE = 'json-server.json';

/** The command-line flag for each key that a `json-server.json` may have, other than `auth` and `$schema`. */
export const FLAG_BY_KEY: ReadonlyMap<string, string> = new Map([
  ...[
    'port',
    'host',
    'watch',
    'routes',
    'middlewares',
    'static',
    'snapshots',
    'delay',
    'id',
    'foreignKeySuffix',
    'quiet',
    'read-only',
    'no-cors',
    'no-gzip',
    'rest-only',
  ].map((name) => [name, `--${name}`] as const),
  ...Object.entries({ p: '-p', H: '-H', w: '-w', r: '-r', m: '-m', s: '--static', S: '-S', d: '-d', i: '-i', q: '-q' }),
  ...[...FLAG_ALIASES].map(([alias, flag]) => [alias.slice(2), flag] as const),
]);

/**
 * The package json-data-server adds an `auth` object to `json-server.json`. This list maps its keys to our settings,
 * and the first match wins. The keys are patterns, because that package's manual does not give every exact spelling.
 */
const AUTH_SETTINGS: readonly (readonly [key: RegExp, setting: string])[] = [
  ...['Register', 'Login', 'Refresh', 'Password', 'Check', 'Logout'].map(
    (action) => [new RegExp(`${action}Route$`, 'i'), `Accounts:Routes:Auth${action}`] as const,
  ),
  [/^users(?:Prop|Collection)$/i, 'Accounts:Collection'],
  [/^(?:jwt)?Secret(?:Key)?$/i, 'Authentication:Secret'],
  [/refresh.*ExpiresIn$/i, 'Authentication:RefreshLifetimeSeconds'],
  [/ExpiresIn$/i, 'Authentication:TokenLifetimeSeconds'],
  [/Tolerance$/i, 'Accounts:ClockToleranceSeconds'],
  [/salt|rounds/i, 'Accounts:BcryptCost'],
  [/^(?:credentials|passwords)(?:File|Path|Db)?$/i, 'Accounts:CredentialsFile'],
  [/^(?:user)?(?:name|id)(?:Regexp?|Pattern)$/i, 'Accounts:NamePattern'],
  [/^password(?:Regexp?|Pattern)$/i, 'Accounts:PasswordPattern'],
];

function parseSeconds(value: Json, key: string, path: string): Json {
  if (typeof value !== 'string' || /^\d+$/.test(value)) return value;
  const milliseconds = value === '' ? undefined : (ms(value as StringValue) as number | undefined);
  if (milliseconds !== undefined) return Math.ceil(milliseconds / 1000);
  throw new StartError(`${path}: auth.${key} must be a time such as "1m" or "2 days", not ${quote(value)}.`);
}

/**
 * Converts the `auth` object to settings. As in json-data-server, every route needs a token, and a POST to the users
 * collection does not register an account.
 */
function buildAuthLayer(auth: JsonObject, path: string, warn: FileOptions['warn']): Layer {
  const values: Record<string, Json> = {
    'Accounts:Enabled': true,
    'Accounts:RegistersByPost': false,
    'Authentication:Enabled': true,
  };
  for (const [key, value] of Object.entries(auth)) {
    const setting = AUTH_SETTINGS.find(([pattern]) => pattern.test(key))?.[1];
    if (setting) values[setting] = setting.endsWith('Seconds') ? parseSeconds(value, key, path) : value;
    else warn(`${path}: auth.${key} is not known, and is ignored. The settings under Accounts cover its kind.`);
  }
  return { origin: `${path} (auth)`, values };
}

/** Returns the command-line arguments that give a flag this value. A list repeats the flag. */
export function formatFlag(flag: string, value: unknown): string[] {
  if (value === false || value === null || value === undefined) return [];
  return [value].flat().flatMap((item) => (item === true ? [flag] : [flag, String(item as string)]));
}

/**
 * Reads a `json-server.json`, whose keys are flag names.
 * As in json-server, its paths are relative to the working folder.
 */
export function readJsonServerFile(path: string, options: FileOptions): { flags: Flags; layers: Layer[] } {
  const argv: string[] = [];
  const layers: Layer[] = [];
  for (const [key, value] of Object.entries(readJsonFile(path, 'config', options))) {
    const flag = FLAG_BY_KEY.get(key);
    if (key === 'auth' && isObject(value)) layers.push(buildAuthLayer(value, path, options.warn));
    else if (!flag && key !== '$schema')
      options.warn(`${path}: unknown key ${quote(key)}. ${didYouMean(key, FLAG_BY_KEY.keys()) ?? 'It is ignored.'}`);
    else if (flag) argv.push(...formatFlag(flag, value));
  }
  const { sources, settings: _settings, isAlias: _isAlias, ...flags } = parseArguments(argv)!;
  // A bad value for a boolean key, as in `"watch": "yes"`, becomes `--watch yes`, where `yes` is parsed as a source.
  const [strayValue] = sources;
  if (strayValue !== undefined)
    throw new StartError(`${path}: ${quote(strayValue)} is given to a key that takes only true or false.`);
  return { flags, layers };
}
