import { Module } from '@nestjs/common';
import { ApiModule } from '../api/api.module.js';
import { READS } from '../../http/methods.js';
import type { BuiltInRoute } from '../../http/routing/route-table.js';
import { SimulateModule } from '../simulate/simulate.module.js';
import { BackupsController } from './backups.controller.js';
import { DataController } from './data.controller.js';
import { RequestsController } from './requests.controller.js';
import { SandboxesController } from './sandboxes.controller.js';
import { SimulationController } from './simulation.controller.js';
import { SnapshotsController } from './snapshots.controller.js';

/** Each route is listed separately, so that other paths under the same prefix still reach the user's app. */
export const ADMIN_ROUTES: readonly Omit<BuiltInRoute, 'setting'>[] = [
  { path: '/reload', methods: ['POST'] },
  { path: '/reset', methods: ['POST'] },
  { path: '/export', methods: READS },
  { path: '/types.ts', methods: READS },
  { path: '/schema.graphql', methods: READS },
  { path: '/requests', methods: [...READS, 'DELETE'] },
  { path: '/simulate', methods: [...READS, 'PUT'] },
  { path: '/sandboxes', methods: READS },
  { path: '/sandboxes/:name', methods: ['DELETE'] },
  { path: '/snapshots', methods: READS },
  { path: '/snapshots/:name', methods: ['PUT', 'DELETE'] },
  { path: '/snapshots/:name/restore', methods: ['POST'] },
  { path: '/backups', methods: READS, yieldsToUser: true },
  { path: '/backups/:name/restore', methods: ['POST'], yieldsToUser: true },
];

@Module({
  imports: [ApiModule, SimulateModule],
  controllers: [
    BackupsController,
    DataController,
    RequestsController,
    SandboxesController,
    SimulationController,
    SnapshotsController,
  ],
})
export class AdminModule {}
