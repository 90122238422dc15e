import { Inject, Injectable, Optional } from '@nestjs/common';
import { DocumentBuilder, type OpenAPIObject, type PathsObject, SwaggerModule } from '@nestjs/swagger';
import type { Reader } from '../../core/store/reader.js';
import { VERSION } from '../../core/version.js';
import { AccessRules } from '../../data/access-rules.js';
import type { Caller } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { NestAppHost } from '../../http/nest-apps.js';
import { DynamicRoutes } from '../../http/routing/dynamic-routes.js';
import { DOCUMENT_TITLE, PublishedContract } from '../../http/routing/published-contract.js';
import { getAuthSchemes, getDialect, routeToPath, type Settings, SETTINGS } from '../../settings/settings.js';
import { buildAccountPaths } from './account-paths.js';
import { COMPONENTS } from './components.js';
import { buildDataPaths } from './data-paths.js';
import { buildSharedResponses } from './envelope-schemas.js';
import { withMockPaths, withoutMockContent } from './mock-paths.js';
import { buildSharedParameters } from './parameters.js';
import { buildServerPaths } from './server-paths.js';

function buildBaseDocument(url: string, settings: Settings): Omit<OpenAPIObject, 'paths'> {
  const schemes = getAuthSchemes(settings);
  const builder = new DocumentBuilder()
    .setOpenAPIVersion('3.0.3')
    .setTitle(DOCUMENT_TITLE)
    .setVersion(VERSION)
    .addServer(url);
  builder.setDescription(
    'Describes the data as it is now. Reload the page to see new collections and fields.' +
      (settings.Api.ReadOnly ? ' The server is read-only, so it refuses every write.' : ''),
  );
  if (schemes.basic) builder.addBasicAuth().addSecurityRequirements('basic');
  if (schemes.apikey) {
    builder.addApiKey({ type: 'apiKey', in: 'header', name: 'X-API-KEY' }, 'apikey').addSecurityRequirements('apikey');
  }
  if (!schemes.token) return builder.build();
  const tokenUrl = url + routeToPath(settings.Authentication.TokenRoute);
  builder.addOAuth2(
    { type: 'oauth2', flows: { password: { tokenUrl, refreshUrl: tokenUrl, scopes: {} } } },
    'password',
  );
  return builder.addSecurityRequirements('password').addBearerAuth().addSecurityRequirements('bearer').build();
}

/** If the API has no prefix, a resource shadows the built-in routes that start with its name. */
function withoutShadowedRoutes(paths: PathsObject, { catalog }: Reader, { Api }: Settings): PathsObject {
  if (routeToPath(Api.Route) !== '') return paths;
  const names = new Set(catalog.resources.map(({ name }) => name));
  const isShadowed = (path: string): boolean => {
    const [, firstSegment = ''] = path.split('/');
    return path !== '/' && names.has(firstSegment);
  };
  return Object.fromEntries(Object.entries(paths).filter(([path]) => !isShadowed(path)));
}

/** Builds the OpenAPI document: the user's contract if one is served, or else a description of the current data. */
@Injectable()
export class OpenApiService {
  readonly #decoratedPaths: PathsObject;

  constructor(
    private readonly dataService: DataService,
    private readonly accessRules: AccessRules,
    private readonly dynamicRoutes: DynamicRoutes,
    @Inject(SETTINGS) private readonly settings: Settings,
    { app }: NestAppHost,
    @Optional() private readonly contract?: PublishedContract,
  ) {
    const options = { onlyIncludeDecoratedEndpoints: true, autoTagControllers: false };
    this.#decoratedPaths = SwaggerModule.createDocument(app, new DocumentBuilder().build(), options).paths;
  }

  /**
   * `url` is the server's URL as the client sees it. Stored values appear as examples only if the caller may read them.
   */
  async buildDocument(url: string, caller: Caller): Promise<OpenAPIObject> {
    const { contract, settings } = this;
    if (contract)
      return { ...(contract.document as unknown as OpenAPIObject), servers: [{ url: url + contract.base }] };
    const mocks = await this.dynamicRoutes.listMocks(caller);
    const reader = await this.dataService.readAllowingAnonymous(caller);
    const base = buildBaseDocument(url, settings);
    const data = buildDataPaths(reader, settings);
    const paths = {
      ...data.paths,
      ...(!settings.Api.RestOnly && withoutShadowedRoutes(data.jobPaths, reader, settings)),
      ...(settings.Accounts.Enabled && buildAccountPaths(settings.Accounts)),
      ...withoutShadowedRoutes(buildServerPaths(this.#decoratedPaths, reader, settings), reader, settings),
    };
    return {
      ...base,
      paths: withMockPaths(paths, this.accessRules.hasRequiredCredentials(caller) ? mocks : withoutMockContent(mocks)),
      components: {
        ...base.components,
        parameters: buildSharedParameters(getDialect(settings)),
        responses: buildSharedResponses(getDialect(settings).shape),
        schemas: { ...data.schemas, ...COMPONENTS.schemas },
      },
    };
  }
}
