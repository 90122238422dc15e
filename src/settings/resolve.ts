import { StartError } from '../core/errors.js';
import { definition, jsonSchema } from './definition.js';
import type { Layer } from './layers.js';
import { SettingsMerge } from './merge.js';
import { dialectOf, type Settings } from './settings.js';

const SECRET_KEY = /password|secret|key$|^DataStore\.Url$/i;

function describe(input: unknown, key: string): string {
  if (input === undefined) return ', and is missing';
  return typeof input === 'object' || SECRET_KEY.test(key) ? '' : `, not ${JSON.stringify(input)}`;
}

/** Merges the layers over the defaults and validates the result. Later layers take precedence. */
export function resolveSettings(layers: readonly Layer[], warn: (message: string) => void): Settings {
  const settings = resolveOnce(layers, warn);
  const { defaults } = dialectOf(settings);
  return Object.keys(defaults).length > 0
    ? resolveOnce([{ origin: 'the dialect', values: defaults }, ...layers], () => {})
    : settings;
}

function resolveOnce(layers: readonly Layer[], warn: (message: string) => void): Settings {
  const merge = new SettingsMerge(jsonSchema(), warn);
  for (const layer of layers) merge.add(layer);
  const result = definition.safeParse(merge.values, { reportInput: true });
  if (result.success) return result.data;
  const { path, message, input } = result.error.issues[0]!;
  const keys = path.map(String);
  const key = keys.join('.');
  throw new StartError(`${merge.originOf(keys)}: ${key} ${message}${describe(input, key)}.`);
}
