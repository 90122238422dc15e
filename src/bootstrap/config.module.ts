import { statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { type DynamicModule, Global, Module, type Provider } from '@nestjs/common';
import { CleanupStack } from '../core/cleanup-stack.js';
import { StartError } from '../core/errors.js';
import { DataModule } from '../data/data.module.js';
import { SourceService } from '../data/source.service.js';
import { Log } from '../http/logging/log.js';
import { SETTINGS_FILE_NAME, StaticFiles } from '../http/routing/static-files.js';
import { MOCK_MODULE_OPTIONS, type MockModuleOptions } from '../modules/mocks/mocks.module.js';
import { USER_MIDDLEWARE_OPTIONS } from '../modules/user-middleware/user-middleware.service.js';
import { SETTINGS } from '../settings/settings.js';
import type { ServerConfig } from './config.js';

function createLog({ settings, onWarning }: ServerConfig, cleanup: CleanupStack): Log {
  const writesTo = (sink: string): boolean => settings.Serilog.WriteTo.some(({ Name }) => Name === sink);
  const log = new Log({ toConsole: writesTo('Console') && !settings.Log.Quiet, toFile: writesTo('File'), onWarning });
  cleanup.add(() => log.close());
  return log;
}

/** Lists the configuration files that must never be served. */
function listPrivateFiles({ configFiles, settings }: ServerConfig): string[] {
  const { Accounts, Schemas, CustomResponse, Mocks, Proxy } = settings;
  const namedInSettings = [
    Accounts.CredentialsFile,
    Mocks.File,
    Mocks.Injectors,
    Mocks.Store,
    Proxy.Record,
    ...Object.values(Schemas),
    ...CustomResponse.Scripts.map(({ Module: path }) => path),
  ];
  return [...configFiles, ...namedInSettings.filter((file) => typeof file === 'string')].map((file) => resolve(file));
}

/** Turns a `ServerConfig` into the providers and options that the other modules inject. */
@Global()
@Module({})
export class ConfigModule {
  static forRoot(config: ServerConfig, cleanup: CleanupStack): DynamicModule {
    for (const { path } of config.staticFolders) {
      if (!statSync(path, { throwIfNoEntry: false })?.isDirectory())
        throw new StartError(`Cannot serve ${path}: it is not a folder.`);
    }
    const privateFiles = listPrivateFiles(config);
    // A private file is never served as a static file or loaded from a data folder. It is either named like a settings
    // file, or is one of `privateFiles`, such as a schema, a mock file or a TLS key.
    const isPrivateFile = (path: string): boolean =>
      SETTINGS_FILE_NAME.test(basename(path)) || privateFiles.includes(path);
    const providers: Provider[] = [
      { provide: SETTINGS, useValue: config.settings },
      { provide: USER_MIDDLEWARE_OPTIONS, useValue: config },
      { provide: CleanupStack, useValue: cleanup },
      { provide: Log, useFactory: () => createLog(config, cleanup) },
      {
        provide: StaticFiles,
        inject: [SourceService],
        useFactory: ({ source }: SourceService) =>
          new StaticFiles(config.staticFolders, () => [...source.files, ...privateFiles], isPrivateFile),
      },
      {
        provide: MOCK_MODULE_OPTIONS,
        inject: [SourceService],
        useFactory: ({ source: { label, files } }: SourceService): MockModuleOptions => ({
          ...config.mocks,
          data: { label, folder: files[0] === undefined ? resolve() : dirname(files[0]) },
        }),
      },
    ];
    const dataModule = DataModule.forRootAsync({
      inject: [Log],
      useFactory: (log: Log) => ({ ...config.data, isPrivateFile, warn: (message) => log.warn(message) }),
    });
    return { module: ConfigModule, imports: [dataModule], providers, exports: providers };
  }
}
