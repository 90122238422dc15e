import { type DynamicModule, type FactoryProvider, Global, Module } from '@nestjs/common';
import { CleanupStack } from '../core/cleanup-stack.js';
import { Lazy } from '../core/lazy.js';
import { type Settings, SETTINGS } from '../settings/settings.js';
import { AccessRules } from './access-rules.js';
import { DataService } from './data.service.js';
import { GenerateService } from './generate/generate.service.js';
import { ImportService } from './import.service.js';
import { type DataOptions, OPEN_DATA, openData, type OpenData, type OpenDataContext } from './open-data.js';
import { SandboxRegistry } from './sandbox-registry.js';
import { SandboxService } from './sandbox.service.js';
import { SnapshotService } from './snapshot.service.js';
import { SourceService } from './source.service.js';
import { UploadCleaner } from './uploads/upload-cleaner.js';
import { UploadService } from './uploads/upload.service.js';

type DataModuleOptions = DataOptions & Omit<OpenDataContext, 'atClose'>;

const DATA_MODULE_OPTIONS = Symbol('DataModuleOptions');
const SERVICES = [
  AccessRules,
  DataService,
  GenerateService,
  ImportService,
  SandboxService,
  SnapshotService,
  SourceService,
  UploadService,
];

/**
 * Opens the data, and registers its cleanup with the application. Another provider may fail while the data is still
 * being opened, so the cleanup first waits for `openData` to finish.
 */
function openDataWithCleanup(
  options: DataModuleOptions,
  settings: Settings,
  appCleanup: CleanupStack,
): Promise<OpenData> {
  const dataCleanup = new CleanupStack();
  // `Lazy` delays `openData` until after `appCleanup.add`, which throws if the application is already closed.
  const data = new Lazy(() => openData(options, settings, { ...options, atClose: (close) => dataCleanup.add(close) }));
  appCleanup.add(() => data.getIfStarted().then(() => dataCleanup.run()));
  return data.get();
}

/** Opens the data. It exports only the services, so that no other module reaches a store directly. */
@Global()
@Module({
  providers: [
    { provide: OPEN_DATA, inject: [DATA_MODULE_OPTIONS, SETTINGS, CleanupStack], useFactory: openDataWithCleanup },
    { provide: SandboxRegistry, inject: [OPEN_DATA], useFactory: ({ registry }: OpenData) => registry },
    UploadCleaner,
    ...SERVICES,
  ],
  exports: SERVICES,
})
export class DataModule {
  static forRootAsync(options: Omit<FactoryProvider<DataModuleOptions>, 'provide'>): DynamicModule {
    return { module: DataModule, providers: [{ ...options, provide: DATA_MODULE_OPTIONS }] };
  }
}
