import { quote, StartError } from '../core/errors.js';
import { buildJsonSchema, type SchemaNode, settingsSchema } from './definition.js';
import { DIALECTS } from './dialects.js';
import type { Layer } from './layers.js';
import { SettingsMerger } from './merge.js';
import { getDialect, type Settings } from './settings.js';

const SECRET_KEY = /password|secret|key$|^DataStore\.Url$/i;

/** Converting every section would slow the start, so each one is converted when a layer first uses it. */
function createLazyJsonSchema(): SchemaNode {
  const properties = {};
  for (const [name, section] of Object.entries(settingsSchema.shape)) {
    let converted: SchemaNode | undefined;
    Object.defineProperty(properties, name, { enumerable: true, get: () => (converted ??= buildJsonSchema(section)) });
  }
  return { type: 'object', properties };
}

const JSON_SCHEMA = createLazyJsonSchema();

function describeInvalidInput(input: unknown, key: string): string {
  if (input === undefined) return ', and is missing';
  return typeof input === 'object' || SECRET_KEY.test(key) ? '' : `, not ${JSON.stringify(input)}`;
}

/** A timestamp overwrites its field, so that field can have no other use. */
function checkTimestampFields({ Api, DataStore }: Settings): void {
  const { Created, Updated } = Api.Timestamps;
  if (Created !== undefined && Created === Updated)
    throw new StartError('Api.Timestamps: Created and Updated must be different fields.');
  const idField = [DataStore.IdField, ...Object.values(DataStore.IdFields)].find(
    (field) => field === Created || field === Updated,
  );
  if (idField !== undefined) throw new StartError(`Api.Timestamps: ${quote(idField)} is an id field.`);
}

/** Merges the layers over the defaults and validates the result. Later layers take precedence. */
export function resolveSettings(layers: readonly Layer[], warn: (message: string) => void): Settings {
  const given = mergeAndValidate(layers, warn);
  // The dialect is itself a setting, so its defaults need a second pass. The first has already given the warnings.
  const { defaults } = DIALECTS[given.Api.Dialect];
  const settings =
    Object.keys(defaults).length > 0
      ? mergeAndValidate([{ origin: 'the dialect', values: defaults }, ...layers], () => {})
      : given;
  checkTimestampFields(settings);
  // Building the dialect checks the settings that change it.
  getDialect(settings);
  return settings;
}

function mergeAndValidate(layers: readonly Layer[], warn: (message: string) => void): Settings {
  const merger = new SettingsMerger(JSON_SCHEMA, warn);
  for (const layer of layers) merger.add(layer);
  const result = settingsSchema.safeParse(merger.values, { reportInput: true });
  if (result.success) return result.data;
  const { path, message, input } = result.error.issues[0]!;
  const keys = path.map(String);
  const key = keys.join('.');
  throw new StartError(`${merger.getOrigin(keys)}: ${key} ${message}${describeInvalidInput(input, key)}.`);
}
