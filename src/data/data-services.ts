import type { Settings } from '../settings/settings.js';
import { AccessRules } from './access-rules.js';
import { DataService } from './data.service.js';
import type { SandboxRegistry } from './sandbox-registry.js';
import { SandboxService } from './sandbox.service.js';
import { SnapshotService } from './snapshot.service.js';
import { SourceService } from './source.service.js';
import type { WritePolicy } from './write-guard.js';

/** The services of the data layer. Any module can inject each of them by its class. */
export interface DataServices {
  readonly dataService: DataService;
  readonly accessRules: AccessRules;
  readonly sandboxService: SandboxService;
  readonly snapshotService: SnapshotService;
  readonly sourceService: SourceService;
}

export function createServices(
  registry: SandboxRegistry,
  schemas: WritePolicy['schemas'],
  settings: Settings,
): DataServices {
  const accessRules = new AccessRules(settings);
  return {
    dataService: new DataService(registry, { rules: accessRules, schemas }, settings),
    accessRules,
    sandboxService: new SandboxService(registry, accessRules),
    snapshotService: new SnapshotService(registry, accessRules, settings),
    sourceService: new SourceService(registry, accessRules),
  };
}
