import { DocumentBuilder, type OpenAPIObject, type PathsObject } from '@nestjs/swagger';
import type { Reader } from '../../core/store/reader.js';
import { VERSION } from '../../core/version.js';
import { DOCUMENT_TITLE, PublishedContract } from '../../http/routing/published-contract.js';
import type { PublishedMock } from '../../http/routing/published-mock.js';
import { getDialect, routeToPath, getAuthSchemes, type Settings } from '../../settings/settings.js';
import { buildAccountPaths } from './account-paths.js';
import { COMPONENTS } from './components.js';
import { buildDataPaths } from './data-paths.js';
import { withMockPaths, withoutMockContent } from './mock-paths.js';
import { buildSharedParameters } from './parameters.js';
import { buildServerPaths } from './server-paths.js';

export interface DocumentSource {
  /** The base URL at which the client reaches the server. */
  readonly url: string;
  /** Exposes only the data that the caller may read. */
  readonly reader: Reader;
  readonly mocks: readonly PublishedMock[];
  readonly mayCallMocks: boolean;
  /** If set, this contract is served instead of a document generated from the data. */
  readonly contract?: PublishedContract | undefined;
}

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
  return Object.fromEntries(Object.entries(paths).filter(([path]) => path === '/' || !names.has(path.split('/')[1]!)));
}

export function buildOpenApiDocument(source: DocumentSource, settings: Settings): OpenAPIObject {
  const { contract, reader, mocks, mayCallMocks } = source;
  if (contract)
    return { ...(contract.document as unknown as OpenAPIObject), servers: [{ url: source.url + contract.base }] };
  const base = buildBaseDocument(source.url, settings);
  const data = buildDataPaths(reader, settings);
  const paths = {
    ...data.paths,
    ...(!settings.Api.RestOnly && withoutShadowedRoutes(data.jobPaths, reader, settings)),
    ...(settings.Accounts.Enabled && buildAccountPaths(settings.Accounts)),
    ...withoutShadowedRoutes(buildServerPaths(reader, settings), reader, settings),
  };
  return {
    ...base,
    paths: withMockPaths(paths, mayCallMocks ? mocks : withoutMockContent(mocks)),
    components: {
      ...base.components,
      parameters: buildSharedParameters(getDialect(settings)),
      ...COMPONENTS,
      schemas: { ...data.schemas, ...COMPONENTS.schemas },
    },
  };
}
