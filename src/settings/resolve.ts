import { quote, StartError } from '../core/errors.js';
import { buildJsonSchema, type SchemaNode, settingsSchema } from './definition.js';
import { DIALECTS } from './dialects.js';
import type { Layer } from './layers.js';
import { SettingsMerger } from './merge.js';
import { getDialect, type Settings } from './settings.js';

/** Matches the settings whose values must not appear in an error message. */
const SECRET_KEY = /password|secret|key$|^DataStore\.Url$/i;

/** Returns the settings' JSON Schema. Each section is converted from zod on first use, which keeps the start quick. */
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

/** Throws if a timestamp field is also the other timestamp or an id field, since a write would overwrite its value. */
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
  const firstPassSettings = mergeAndValidate(layers, warn);
  // The dialect is itself a setting, so applying its defaults needs a second pass, which does not repeat the warnings.
  const { defaults } = DIALECTS[firstPassSettings.Api.Dialect];
  const settings =
    Object.keys(defaults).length > 0
      ? mergeAndValidate([{ origin: 'the dialect', values: defaults }, ...layers], () => {})
      : firstPassSettings;
  checkTimestampFields(settings);
  // This call only validates: it throws if `Api` settings such as `Envelope` or `Parameters` are invalid.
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
