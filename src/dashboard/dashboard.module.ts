import { Module } from '@nestjs/common';
import { DashboardController } from './dashboard.controller.js';

export const DASHBOARD_ROUTES = ['', '/dashboard.js', '/dashboard.css'].map((path) => ({
  path,
  methods: ['GET', 'HEAD'],
}));

@Module({ controllers: [DashboardController] })
export class DashboardModule {}
