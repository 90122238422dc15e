import { Module } from '@nestjs/common';
import { ApiModule } from '../api/api.module.js';
import { READ_METHODS } from '../../http/methods.js';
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
  { path: '/export', methods: READ_METHODS },
  { path: '/types.ts', methods: READ_METHODS },
  { path: '/schema.graphql', methods: READ_METHODS },
  { path: '/requests', methods: [...READ_METHODS, 'DELETE'] },
  { path: '/simulate', methods: [...READ_METHODS, 'PUT'] },
  { path: '/sandboxes', methods: READ_METHODS },
  { path: '/sandboxes/:name', methods: ['DELETE'] },
  { path: '/snapshots', methods: READ_METHODS },
  { path: '/snapshots/:name', methods: ['PUT', 'DELETE'] },
  { path: '/snapshots/:name/restore', methods: ['POST'] },
  { path: '/backups', methods: READ_METHODS, yieldsToUser: true },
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
