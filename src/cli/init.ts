import { writeFileSync } from 'node:fs';
import { getErrorMessage, StartError, getSystemErrorCode } from '../core/errors.js';
import { DEFAULT_SETTINGS_FILE } from '../settings/layers.js';
import { resolveSettings } from '../settings/resolve.js';
import type { Arguments } from './arguments.js';

const SCHEMA_IN_PACKAGE = './node_modules/nest-fake-server/dist/appsettings.schema.json';

/** Writes a settings file that lists every setting with its default for the chosen dialect. */
export function writeSettingsFile({ config: path = DEFAULT_SETTINGS_FILE, compat }: Arguments): void {
  const dialect = { origin: '--compat', values: { 'Api:Dialect': compat } };
  const settings = { $schema: SCHEMA_IN_PACKAGE, ...resolveSettings([dialect], () => {}) };
  try {
    writeFileSync(path, `${JSON.stringify(settings, null, 2)}\n`, { flag: 'wx' });
  } catch (error) {
    const exists = getSystemErrorCode(error) === 'EEXIST';
    throw new StartError(
      exists ? `${path} exists already, and is left as it is.` : `Cannot write ${path}: ${getErrorMessage(error)}.`,
    );
  }
  process.stdout.write(`Wrote ${path}.\n`);
}
