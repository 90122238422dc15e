import { VERSION } from '../../core/version.js';
import { buildConventions, getAuthSchemes, getDialect, routeToPath, type Settings } from '../../settings/settings.js';
import type { SiteConfig } from './site-config.js';

/** `mountPath` is the path that a host app mounts the server under. It is empty if there is none. */
export function buildSiteConfig(settings: Settings, mountPath: string, sandbox = ''): SiteConfig {
  const { Api, Admin, Events, Swagger, GraphQL, Authentication, DataStore } = settings;
  const toPath = (route: string): string => mountPath + routeToPath(route);
  const { addsAndRemovesResources, paging } = getDialect(settings);
  const schemes = getAuthSchemes(settings);
  return {
    version: VERSION,
    sandbox,
    routes: {
      api: toPath(Api.Route),
      admin: toPath(Admin.Route),
      events: toPath(Events.WebSocketRoute),
      swagger: toPath(Swagger.Route),
      graphql: toPath(GraphQL.Route),
      token: toPath(Authentication.TokenRoute),
      logout: toPath(Authentication.LogoutRoute),
    },
    idField: DataStore.IdField,
    idFields: DataStore.IdFields,
    logins: (['token', 'basic', 'apikey'] as const).filter((scheme) => schemes[scheme]),

    isReadOnly: Api.ReadOnly,
    wrapsLists: Api.UseResultObject && paging === 'range',
    orphans: buildConventions(settings).orphans,
    addsAndRemovesResources,
  };
}
