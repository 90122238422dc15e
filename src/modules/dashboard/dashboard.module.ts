import { Module } from '@nestjs/common';
import { DashboardController } from './dashboard.controller.js';

export { buildSite } from './build-site.js';

@Module({ controllers: [DashboardController] })
export class DashboardModule {}
