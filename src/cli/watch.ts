import { resolve } from 'node:path';
import type { RunningServer } from '../bootstrap/start.js';
import { warn } from '../bootstrap/warn.js';
import { getErrorMessage } from '../core/errors.js';
import { SerialQueue } from '../core/serial-queue.js';
import { AccessRules } from '../data/access-rules.js';
import { SERVER_CALLER } from '../data/caller.js';
import { DataService } from '../data/data.service.js';
import { SourceService } from '../data/source.service.js';
import { describeUnknownResources } from '../data/unknown-resources.js';
import { UserMiddlewareService } from '../modules/user-middleware/user-middleware.service.js';
import { isReadOnlyFile } from '../storage/formats/formats.js';
import { resolveUserModule } from '../user-code/resolve-module.js';
import { watchFile } from '../user-code/watch-file.js';
import { loadMiddlewares, readRoutesFile } from './routes-and-middlewares.js';
import type { CliConfig } from './cli-config.js';

/**
 * Reloads the routes file, the middleware and the read-only source files, such as a module or a CSV file, when they
 * change. JSON sources reload even without `--watch`.
 */
export function watchFiles(
  { get }: RunningServer,
  { args, namedMiddlewares, resolveAccessRules, serverConfig }: CliConfig,
  log: (line: string) => void,
): void {
  const reloadQueue = new SerialQueue();
  function reloadOnChange(path: string, reload: () => Promise<void>): void {
    const reloadAndReport = (): Promise<void> =>
      reload().then(
        () => log(`Reloaded ${path}.`),
        (error: unknown) => warn(`${getErrorMessage(error)} The last good version stays in use.`),
      );
    watchFile(resolveUserModule(resolve(path)) ?? path, () => void reloadQueue.run(reloadAndReport));
  }

  const { routes, middlewares = [], sources, encoding } = args;
  if (routes !== undefined) {
    reloadOnChange(routes, async () => {
      const { rewrites, access } = readRoutesFile(routes, args, { encoding, warn });
      const rules = resolveAccessRules(access);
      await get(UserMiddlewareService).use({ rewrites });
      get(AccessRules).replace(rules);
      const { names } = get(DataService).getReaderWithoutAccessRules();
      describeUnknownResources({ ...serverConfig.settings, Access: rules }, names).forEach(warn);
    });
  }
  for (const path of middlewares)
    reloadOnChange(path, async () => {
      const { chain, named } = await loadMiddlewares(middlewares, warn);
      await get(UserMiddlewareService).use({ middlewares: chain });
      Object.assign(namedMiddlewares, named);
    });
  for (const path of sources.filter((source) => isReadOnlyFile(source, serverConfig.data.encoding)))
    reloadOnChange(path, () => get(SourceService).reload(SERVER_CALLER));
}
