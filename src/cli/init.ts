import { writeFileSync } from 'node:fs';
import { getErrorMessage, StartError, getSystemErrorCode } from '../core/errors.js';
import { DEFAULT_SETTINGS_FILE } from '../settings/layers.js';
import { resolveSettings } from '../settings/resolve.js';
import { buildAliasLayers } from './alias-defaults.js';
import type { Arguments } from './arguments.js';

/** Writes a settings file that lists every setting with its default for the chosen dialect. */
export function writeSettingsFile({ config: path = DEFAULT_SETTINGS_FILE, compat, isAlias }: Arguments): void {
  const dialect = { origin: '--compat', values: { 'Api:Dialect': compat } };
  const defaults = resolveSettings([...buildAliasLayers({ isAlias }), dialect], () => {});
  const settings = {
    $schema: `./node_modules/${isAlias ? 'json-server' : 'nest-fake-server'}/dist/appsettings.schema.json`,
    ...defaults,
    // The `json-server` command turns `RestOnly` on when there is middleware, so the file omits it. A `false` in the
    // file would override that, and routes such as GraphQL could bypass the middleware's access checks.
    Api: { ...defaults.Api, ...(isAlias && { RestOnly: undefined }) },
  };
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
