import { type DynamicModule, Module } from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import { AdminModule } from './admin/admin.module.js';
import { ApiModule } from './api/api.module.js';
import { CachingModule } from './caching/caching.module.js';
import { Door } from './data/door.js';
import { HealthModule } from './health/health.module.js';
import { HttpModule } from './http/http.module.js';
import { Log } from './http/log.js';
import { RouteTable } from './http/route-table.js';
import { NegotiationModule } from './negotiation/negotiation.module.js';
import { pathOfRoute, SETTINGS, type Settings } from './settings/settings.js';

/** What exists before Nest starts, and any module may inject. */
export interface Foundation {
  readonly settings: Settings;
  readonly door: Door;
  readonly log: Log;
  readonly routes: RouteTable;
}

export function routeTableOf({ Api, Admin, Health }: Settings): RouteTable {
  return new RouteTable(Api.Route, [
    { setting: 'Health.Route', path: pathOfRoute(Health.Route), methods: ['GET', 'HEAD'] },
    { setting: 'Admin.Route', path: `${pathOfRoute(Admin.Route)}/reload`, methods: ['POST'] },
  ]);
}

@Module({})
export class AppModule {
  static on({ settings, door, log, routes }: Foundation): DynamicModule {
    const providers = [
      { provide: SETTINGS, useValue: settings },
      { provide: Door, useValue: door },
      { provide: Log, useValue: log },
      { provide: RouteTable, useValue: routes },
    ];
    return {
      module: AppModule,
      global: true,
      providers,
      exports: providers,
      imports: [
        HttpModule,
        // Interceptors nest in this order: an ETag needs the format that negotiation chose.
        ...(settings.Caching.ETag.Enabled ? [CachingModule] : []),
        NegotiationModule,
        // Routes match in this order: a built-in one may lie under the API's prefix.
        HealthModule,
        AdminModule,
        ApiModule,
        RouterModule.register([
          { path: settings.Health.Route, module: HealthModule },
          { path: settings.Admin.Route, module: AdminModule },
          { path: routes.apiMount, module: ApiModule },
        ]),
      ],
    };
  }
}
