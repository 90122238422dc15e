import { Module } from '@nestjs/common';
import { READ_METHODS } from '../../http/methods.js';
import { DashboardController } from './dashboard.controller.js';

export { buildSite } from './build-site.js';

export const DASHBOARD_ROUTES = ['', '/dashboard.js', '/dashboard.css'].map((path) => ({
  path,
  methods: READ_METHODS,
}));

@Module({ controllers: [DashboardController] })
export class DashboardModule {}
