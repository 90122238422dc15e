import { Module } from '@nestjs/common';
import { ApiModule } from '../api/api.module.js';
import { SimulateModule } from '../simulate/simulate.module.js';
import { BackupsController } from './backups.controller.js';
import { ContractController } from './contract.controller.js';
import { DataController } from './data.controller.js';
import { GenerateImportController } from './generate-import.controller.js';
import { RequestsController } from './requests.controller.js';
import { SandboxesController } from './sandboxes.controller.js';
import { SimulationController } from './simulation.controller.js';
import { SnapshotsController } from './snapshots.controller.js';

@Module({
  imports: [ApiModule, SimulateModule],
  controllers: [
    BackupsController,
    ContractController,
    DataController,
    GenerateImportController,
    RequestsController,
    SandboxesController,
    SimulationController,
    SnapshotsController,
  ],
})
export class AdminModule {}
