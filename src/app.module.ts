import { type DynamicModule, Global, Module, type Type } from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import { HttpModule } from './http/http.module.js';
import { READ_METHODS } from './http/methods.js';
import { listModuleRoutes } from './http/routing/controller-routes.js';
import { DYNAMIC_ROUTE_MOUNT, DynamicRouteModule } from './http/routing/dynamic-routes.js';
import { type BuiltInRoute, RouteTable } from './http/routing/route-table.js';
import { AdminModule } from './modules/admin/admin.module.js';
import { ApiModule } from './modules/api/api.module.js';
import {
  ACCOUNTS_MOUNT,
  AccountsModule,
  AuthModule,
  buildAccountRoutes,
  LogoutModule,
  MeModule,
  TokenAdminModule,
  TokenModule,
} from './modules/auth/auth.module.js';
import { CachingModule } from './modules/caching/caching.module.js';
import { CustomResponseModule } from './modules/custom-response/custom-response.module.js';
import { DashboardModule } from './modules/dashboard/dashboard.module.js';
import { GraphqlModule } from './modules/graphql/graphql.module.js';
import { HealthModule } from './modules/health/health.module.js';
import { JobsModule } from './modules/jobs/jobs.module.js';
import { MocksAdminModule, MocksModule } from './modules/mocks/mocks.module.js';
import { NegotiationModule } from './modules/negotiation/negotiation.module.js';
import { EventStreamModule, SocketIoModule, WebSocketModule } from './modules/notifications/notifications.module.js';
import { SimulateModule } from './modules/simulate/simulate.module.js';
import { SwaggerModule } from './modules/swagger/swagger.module.js';
import { UploadsModule } from './modules/uploads/uploads.module.js';
import { UserMiddlewareModule } from './modules/user-middleware/user-middleware.module.js';
import { hasAccessControl, issuesTokens, routeToPath, type Settings } from './settings/settings.js';

/**
 * Where a module's routes are served. With `isPrefix`, the module gets every path below `route`. Without it, the module
 * gets only the paths that its controllers declare.
 */
interface Mount extends Omit<BuiltInRoute, 'path'> {
  readonly route: string;
}

/**
 * A Nest module, and where it is served. A rarely used module has `load` instead of `module`, which keeps its code out
 * of the bundle's main chunk. The mount of such a module must have `isPrefix`, because the route table is built before
 * the module's controllers are loaded.
 */
type Feature = { readonly isEnabled?: boolean } & (
  | { readonly module: Type; readonly mount?: Mount }
  | { readonly load: () => Promise<Type>; readonly mount?: Mount & { readonly isPrefix: true } }
);

/** Whether the API is at `/auth`, so that the default `MeRoute`, `/auth/me`, belongs to the user's data. */
function isMeRouteHiddenByApi({ Api, Authentication }: Settings): boolean {
  return routeToPath(Api.Route) === '/auth' && routeToPath(Authentication.MeRoute) === '/auth/me';
}

/** Lists the feature modules that the settings enable, in the order that their routes match. */
function listFeatures(settings: Settings): Feature[] {
  const { Admin, Authentication, Documents, Events, GraphQL, Health, Jobs, OpenId, Overlays, Proxy, Swagger } =
    settings;
  const admin = { setting: 'Admin.Route', route: Admin.Route };
  const loginFeatures: Feature[] = [
    {
      module: TokenModule,
      mount: { setting: 'Authentication.TokenRoute', route: Authentication.TokenRoute, yieldsToApp: true },
      isEnabled: issuesTokens(settings),
    },
    {
      module: LogoutModule,
      mount: { setting: 'Authentication.LogoutRoute', route: Authentication.LogoutRoute, yieldsToApp: true },
      isEnabled: issuesTokens(settings),
    },
    {
      module: MeModule,
      // Unless the settings enable cookies or OpenID Connect, the user's own route at this path comes first.
      mount: {
        setting: 'Authentication.MeRoute',
        route: Authentication.MeRoute,
        yieldsToApp: true,
        yieldsToUser: Authentication.Cookie === undefined && !OpenId.Enabled,
      },
      isEnabled: hasAccessControl(settings) && !isMeRouteHiddenByApi(settings),
    },
    {
      load: async () => (await import('./modules/auth/openid/openid.module.js')).DiscoveryModule,
      mount: { setting: 'OpenId.Enabled', route: '.well-known/openid-configuration', isPrefix: true },
      isEnabled: OpenId.Enabled,
    },
    {
      load: async () => (await import('./modules/auth/openid/openid.module.js')).OpenIdModule,
      mount: { setting: 'OpenId.Route', route: OpenId.Route, isPrefix: true },
      isEnabled: OpenId.Enabled,
    },
  ];
  const builtInFeatures: Feature[] = [
    { module: HealthModule, mount: { setting: 'Health.Route', route: Health.Route, yieldsToApp: true } },
    { module: DashboardModule, mount: admin },
    { module: AdminModule, mount: admin },
    { module: MocksAdminModule, mount: admin },
    { module: TokenAdminModule, mount: admin },
    ...loginFeatures,
    { module: EventStreamModule, mount: { setting: 'Events.Route', route: Events.Route, yieldsToApp: true } },
    {
      module: WebSocketModule,
      mount: { setting: 'Events.WebSocketRoute', route: Events.WebSocketRoute, yieldsToApp: true },
    },
    {
      module: SocketIoModule,
      mount: { setting: 'Events.SocketIoRoute', route: Events.SocketIoRoute, methods: ['GET', 'POST'], isPrefix: true },
    },
    {
      module: GraphqlModule,
      mount: { setting: 'GraphQL.Route', route: GraphQL.Route, methods: ['GET', 'POST'], isPrefix: true },
    },
    {
      module: SwaggerModule,
      mount: { setting: 'Swagger.Route', route: Swagger.Route, methods: READ_METHODS, isPrefix: true },
    },
    { module: JobsModule, mount: { setting: 'Jobs.Route', route: Jobs.Route, isPrefix: true } },
  ];
  const documentFeatures = Documents.map((document, index) => ({
    load: async () => (await import('./modules/documents/documents.module.js')).createDocumentsModule(document),
    mount: { setting: `Documents.${index}.Route`, route: document.Route, isPrefix: true as const },
  }));
  const features: Feature[] = [
    { module: UserMiddlewareModule },
    { module: SimulateModule },
    { module: NegotiationModule },
    { module: MocksModule },
    { module: UploadsModule },
    { module: CachingModule, isEnabled: settings.Caching.ETag.Enabled },
    { module: CustomResponseModule, isEnabled: settings.CustomResponse.Enabled },
    {
      load: async () => (await import('./modules/proxy/proxy.module.js')).ProxyModule,
      isEnabled: (Proxy.Url ?? Proxy.Record) !== undefined,
    },
    // One document route may lie below another, so the longest comes first.
    ...documentFeatures.toSorted((a, b) => b.mount.route.length - a.mount.route.length),
    {
      load: async () => (await import('./modules/overlays/overlays.module.js')).OverlaysModule,
      mount: { setting: 'Overlays.Route', route: Overlays.Route, isPrefix: true },
      isEnabled: Overlays.Enabled,
    },
    ...(settings.Api.RestOnly ? loginFeatures : builtInFeatures),
  ];
  return features.filter(({ isEnabled = true }) => isEnabled);
}

export function buildRouteTable(settings: Settings, features = listFeatures(settings)): RouteTable {
  const builtIns = features.flatMap((feature) => {
    const { mount } = feature;
    if (!mount) return [];
    const routes = 'module' in feature && !mount.isPrefix ? listModuleRoutes(feature.module) : [{ path: '' }];
    return routes.map((route) => ({ ...mount, ...route, path: routeToPath(mount.route) + route.path }));
  });
  return new RouteTable(settings.Api.Route, builtIns, buildAccountRoutes(settings), routeToPath(settings.Admin.Route));
}

@Global()
@Module({})
export class AppModule {
  /** `imports` must include `ConfigModule`, or other modules with the same providers. */
  static async forRoot(settings: Settings, imports: readonly DynamicModule[]): Promise<DynamicModule> {
    const features = listFeatures(settings);
    const routeTable = buildRouteTable(settings, features);
    const featureModules = features.map(async (feature) => ({
      module: 'module' in feature ? feature.module : await feature.load(),
      path: feature.mount?.route ?? '',
    }));
    const otherModules = [
      ...(await Promise.all(featureModules)),
      // `Dispatcher` forwards requests to these two internal paths.
      ...(settings.Accounts.Enabled ? [{ module: AccountsModule, path: ACCOUNTS_MOUNT }] : []),
      { module: DynamicRouteModule, path: DYNAMIC_ROUTE_MOUNT },
    ];
    const apiModule = { module: ApiModule, path: routeTable.apiMount };
    // Express tries the routes one by one, so the API comes first for speed, unless it could hide a built-in route.
    const modules = routeTable.mayApiOverlapBuiltIn ? [...otherModules, apiModule] : [apiModule, ...otherModules];
    return {
      module: AppModule,
      imports: [
        HttpModule,
        AuthModule.forRoot(settings),
        ...imports,
        ...modules.map(({ module }) => module),
        RouterModule.register(modules),
      ],
      providers: [{ provide: RouteTable, useValue: routeTable }],
      exports: [RouteTable],
    };
  }
}
