import { existsSync } from 'node:fs';
import { warn } from '../bootstrap/warn.js';
import { quote } from '../core/errors.js';
import { DEFAULT_JSON_SERVER_FILE, FLAG_BY_KEY, formatFlag } from './json-server-config.js';

/** json-server's flags as the package yargs parses them. `_` holds the sources. */
export interface YargsResult {
  readonly _: readonly (string | number)[];
  readonly [key: string]: unknown;
}

/**
 * The keys that are turned back into flags. yargs repeats each value under every spelling of its flag, such as `p` and
 * `port`, but json-server add-ons that edit the result change only these spellings.
 */
const JSON_SERVER_KEYS = [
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
  'readOnly',
  'noCors',
  'noGzip',
  'rest-only',
];
/**
 * The keys that cause no warning: other spellings of the flags, yargs's own keys, and keys that yargs has copied from
 * `json-server.json`, which our command reads itself.
 */
const REDUNDANT_KEYS = new Set([...FLAG_BY_KEY.keys(), 'restOnly', 'c', '$0', '$schema', 'auth']);

/** Turns parsed flags back into command-line arguments. */
export function formatYargsResult({ _: sources, config, cors, gzip, ...flags }: YargsResult): string[] {
  const argv = [
    ...sources.map(String),
    ...JSON_SERVER_KEYS.flatMap((key) => formatFlag(FLAG_BY_KEY.get(key)!, flags[key])),
    // yargs reads `--no-cors` as the negation of a flag `cors`.
    ...formatFlag('--no-cors', cors === false),
    ...formatFlag('--no-gzip', gzip === false),
    // yargs sets `config` to the default file name even if that file does not exist.
    ...(config === DEFAULT_JSON_SERVER_FILE && !existsSync(config) ? [] : formatFlag('--config', config)),
  ];
  for (const [key, value] of Object.entries(flags)) {
    // A key with a colon is one of this server's settings, such as `Api:ReadOnly`.
    if (key.includes(':')) argv.push(`--${key}=${String(value)}`);
    else if (!REDUNDANT_KEYS.has(key)) warn(`${quote(key)} is not an option of json-server, and is ignored.`);
  }
  return argv;
}
