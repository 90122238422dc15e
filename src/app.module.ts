import { type DynamicModule, Module, type Type } from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import { AdminModule } from './modules/admin/admin.module.js';
import { ApiModule } from './modules/api/api.module.js';
import {
  buildAccountAliases,
  ACCOUNTS_MOUNT,
  AccountsModule,
  AuthModule,
  LogoutModule,
  TokenModule,
} from './modules/auth/auth.module.js';
import { CachingModule } from './modules/caching/caching.module.js';
import { CustomResponseModule } from './modules/custom-response/custom-response.module.js';
import { DashboardModule } from './modules/dashboard/dashboard.module.js';
import type { DataServices } from './data/data-services.js';
import { GraphqlModule } from './modules/graphql/graphql.module.js';
import { HealthModule } from './modules/health/health.module.js';
import { Connections } from './http/connections.js';
import { DYNAMIC_ROUTE_MOUNT, DynamicRouteModule, DynamicRoutes } from './http/routing/dynamic-routes.js';
import { HttpModule } from './http/http.module.js';
import { Log } from './http/logging/log.js';
import { READ_METHODS } from './http/methods.js';
import { RequestLog } from './http/logging/request-log.js';
import { listModuleRoutes } from './http/routing/controller-routes.js';
import { type BuiltInRoute, RouteTable } from './http/routing/route-table.js';
import { JobsModule } from './modules/jobs/jobs.module.js';
import {
  MOCK_MODULE_OPTIONS,
  MocksAdminModule,
  MocksModule,
  type MockModuleOptions,
} from './modules/mocks/mocks.module.js';
import { NegotiationModule } from './modules/negotiation/negotiation.module.js';
import { EventStreamModule, SocketIoModule, WebSocketModule } from './modules/notifications/notifications.module.js';
import { issuesTokens, routeToPath, SETTINGS, type Settings } from './settings/settings.js';
import { SimulateModule } from './modules/simulate/simulate.module.js';
import { SwaggerModule } from './modules/swagger/swagger.module.js';

/** Objects that are created before Nest starts. They are provided globally, so any module can inject them. */
export interface GlobalProviders {
  readonly settings: Settings;
  readonly services: DataServices;
  readonly log: Log;
  readonly requestLog: RequestLog;
  readonly routes: RouteTable;
  readonly connections: Connections;
  readonly dynamicRoutes: DynamicRoutes;
  readonly mocks: MockModuleOptions;
}

/** A module at a configurable path. Unless it takes every path below that (`isPrefix`), its controllers give its routes. */
interface Mount extends Omit<BuiltInRoute, 'path'> {
  readonly route: string;
  readonly module: Type;
}

/** Lists the built-in routes, in the order that they match. */
function listMounts(settings: Settings): Mount[] {
  const { Health, Admin, Authentication, Events, GraphQL, Swagger, Jobs } = settings;
  const tokenMounts: Mount[] = [
    {
      setting: 'Authentication.TokenRoute',
      route: Authentication.TokenRoute,
      module: TokenModule,
      methods: ['POST'],
      yieldsToApp: true,
    },
    {
      setting: 'Authentication.LogoutRoute',
      route: Authentication.LogoutRoute,
      module: LogoutModule,
      yieldsToApp: true,
    },
  ];
  const loginMounts = issuesTokens(settings) ? tokenMounts : [];
  if (settings.Api.RestOnly) return loginMounts;
  return [
    { setting: 'Health.Route', route: Health.Route, module: HealthModule, yieldsToApp: true },
    { setting: 'Admin.Route', route: Admin.Route, module: DashboardModule },
    { setting: 'Admin.Route', route: Admin.Route, module: AdminModule },
    { setting: 'Admin.Route', route: Admin.Route, module: MocksAdminModule },
    ...loginMounts,
    { setting: 'Events.Route', route: Events.Route, module: EventStreamModule, yieldsToApp: true },
    { setting: 'Events.WebSocketRoute', route: Events.WebSocketRoute, module: WebSocketModule, yieldsToApp: true },
    {
      setting: 'Events.SocketIoRoute',
      route: Events.SocketIoRoute,
      module: SocketIoModule,
      methods: ['GET', 'POST'],
      isPrefix: true,
    },
    { setting: 'GraphQL.Route', route: GraphQL.Route, module: GraphqlModule, methods: ['GET', 'POST'], isPrefix: true },
    { setting: 'Swagger.Route', route: Swagger.Route, module: SwaggerModule, methods: READ_METHODS, isPrefix: true },
    { setting: 'Jobs.Route', route: Jobs.Route, module: JobsModule, isPrefix: true },
  ];
}

export function buildRouteTable(settings: Settings): RouteTable {
  const builtIns = listMounts(settings).flatMap((mount) =>
    (mount.isPrefix ? [{ path: '' }] : listModuleRoutes(mount.module)).map((each) => ({
      ...mount,
      ...each,
      path: routeToPath(mount.route) + each.path,
    })),
  );
  const { Documents, Overlays } = settings;
  const optional = [
    ...Documents.map(({ Route }, index) => ({
      setting: `Documents.${index}.Route`,
      path: routeToPath(Route),
      isPrefix: true,
    })),
    ...(Overlays.Enabled ? [{ setting: 'Overlays.Route', path: routeToPath(Overlays.Route), isPrefix: true }] : []),
  ];
  return new RouteTable(
    settings.Api.Route,
    [...builtIns, ...optional],
    buildAccountAliases(settings),
    routeToPath(settings.Admin.Route),
  );
}

/** Imports the modules of the optional features that are configured. */
export async function loadOptionalModules(settings: Settings): Promise<(Type | DynamicModule)[]> {
  const { Documents, Overlays, Proxy } = settings;
  const modules: (Type | DynamicModule)[] = [];
  if (Documents.length > 0)
    modules.push((await import('./modules/documents/documents.module.js')).DocumentsModule.for(settings));
  if (Overlays.Enabled) {
    const { OverlaysModule } = await import('./modules/overlays/overlays.module.js');
    modules.push(OverlaysModule, RouterModule.register([{ path: Overlays.Route, module: OverlaysModule }]));
  }
  if ((Proxy.Url ?? Proxy.Record) !== undefined)
    modules.push((await import('./modules/proxy/proxy.module.js')).ProxyModule);
  return modules;
}

@Module({})
export class AppModule {
  static forRoot(
    { settings, services, log, requestLog, routes, connections, dynamicRoutes, mocks }: GlobalProviders,
    optional: readonly (Type | DynamicModule)[],
  ): DynamicModule {
    const providers = [
      { provide: SETTINGS, useValue: settings },
      ...Object.values(services).map((service: object) => ({ provide: service.constructor, useValue: service })),
      { provide: Log, useValue: log },
      { provide: RequestLog, useValue: requestLog },
      { provide: RouteTable, useValue: routes },
      { provide: Connections, useValue: connections },
      { provide: DynamicRoutes, useValue: dynamicRoutes },
      { provide: MOCK_MODULE_OPTIONS, useValue: mocks },
    ];
    // The API comes last, since a built-in route may lie under its prefix.
    const mounts = [
      ...listMounts(settings),
      ...(settings.Accounts.Enabled ? [{ route: ACCOUNTS_MOUNT, module: AccountsModule }] : []),
      { route: DYNAMIC_ROUTE_MOUNT, module: DynamicRouteModule },
      { route: routes.apiMount, module: ApiModule },
    ];
    return {
      module: AppModule,
      global: true,
      providers,
      exports: providers,
      imports: [
        HttpModule,
        AuthModule.for(settings),
        // Interceptors nest in this order, since an ETag depends on the format and on the custom response script.
        SimulateModule,
        ...(settings.Caching.ETag.Enabled ? [CachingModule] : []),
        ...(settings.CustomResponse.Enabled ? [CustomResponseModule] : []),
        NegotiationModule,
        MocksModule,
        ...optional,
        ...mounts.map(({ module }) => module),
        RouterModule.register(mounts.map(({ route, module }) => ({ path: route, module }))),
      ],
    };
  }
}
