import { Module } from '@nestjs/common';
import { DashboardController } from './dashboard.controller.js';

export { buildSiteConfig } from './build-site-config.js';

@Module({ controllers: [DashboardController] })
export class DashboardModule {}
