import { stringify } from '../../core/json/stringify.js';
import { getField, isArray, isObject, type Json, buildObject } from '../../core/json/value.js';
import { getIdText } from '../../core/store/ids.js';
import { getMediaType } from '../../http/media-type.js';
import { mayHaveBody } from '../../http/reply/reply.js';
import type { MockParameter, MockResponse, PublishedMock } from '../../http/routing/published-mock.js';
import { toCanonicalQuery } from '../../http/upstream/recordings.js';
import { routeToPath, type Settings } from '../../settings/settings.js';
import { buildMockHeaders } from './headers.js';
import { escapeLiteral, listPathTemplates, type PathTemplate } from './path-templates.js';
import { type PlaceholderValues, interpolateJson } from './placeholders.js';
import { mayReadBody } from './respond.js';
import type { RouteConfig } from './route-config.js';
import { parseRouteKey } from './route-key.js';
import type { MockRoute } from './mock-route.js';

type DeclaredResponse = Pick<RouteConfig, 'mock' | 'statusCode' | 'headers'>;

function describeResponse(
  { mock, statusCode = 200, headers = {} }: DeclaredResponse,
  isConditional: boolean,
): MockResponse {
  const defaultType = typeof mock === 'string' ? 'text/plain' : 'application/json';
  const contentType = getMediaType(buildMockHeaders(headers)['content-type'] ?? defaultType);
  return { status: statusCode, contentType, body: mayHaveBody(statusCode) ? mock : undefined, isConditional };
}

/** Lists the responses to document. Returns undefined if they are unknown, because middleware or a fetch makes them. */
function listResponses(config: RouteConfig, placeholderValues: PlaceholderValues): MockResponse[] | undefined {
  const { recorded, responses = [], middlewares = [] } = config;
  if (recorded)
    return recorded.map((response, index) =>
      describeResponse({ ...response, mock: response.mock ?? response.text }, index > 0),
    );
  if (middlewares.length > 0 || [config, ...responses].some(({ fetch }) => fetch !== undefined)) return undefined;
  const describe = (alternative: DeclaredResponse, isConditional: boolean): MockResponse => {
    const { mock, statusCode } = { ...config, ...alternative };
    const headers = { ...config.headers, ...alternative.headers };
    return describeResponse(
      { mock: mock && interpolateJson(mock, placeholderValues), statusCode, headers },
      isConditional,
    );
  };
  const conditional = responses.filter(({ when }) => when !== undefined).map((entry) => describe(entry, true));
  const hasOwnResponse = !config.responses || (config.mock ?? config.statusCode) !== undefined;
  // The empty object overrides nothing, so it stands for the route's own response.
  const fallback = responses.find(({ when }) => when === undefined) ?? (hasOwnResponse && {});
  return fallback ? [...conditional, describe(fallback, false)] : conditional;
}

/**
 * Lists the query parameters to document. For a recorded route, they are the parameters of the first recorded request.
 * For any other route, they are the parameters that its placeholders and `when` conditions read.
 */
function listQueryParameters({ recorded, mock = null, responses = [] }: RouteConfig): MockParameter[] {
  if (recorded) {
    const query = new Map(new URLSearchParams(toCanonicalQuery(recorded[0]?.query ?? '')));
    return [...query].map(([name, example]) => ({ name, in: 'query', example }));
  }
  // Finds `page` in the placeholders `{{query.page}}` and `${req.query.page}`, and in the `when` key `"query.page"`.
  const dottedPaths = stringify([mock, responses as Json]).matchAll(/(?:"|\{\s*|req\.)query\.([\w$-]+)/g);
  const queryConditions = responses.map(({ when }) => getField(when, 'query')).filter(isObject);
  const names = [...[...dottedPaths].flatMap((match) => match.slice(1)), ...queryConditions.flatMap(Object.keys)];
  return [...new Set(names)].map((name) => ({ name, in: 'query' }));
}

/** A route without a method accepts any method, but the documentation lists only the likely ones. */
function listLikelyMethods(route: MockRoute, hasId: boolean): string[] {
  // The built-in middleware `_CrudOperations`, also spelled `_CrudOperation`, serves a mock as a REST collection.
  const isCrud = route.config.middlewares?.some((name) => typeof name === 'string' && name.startsWith('_Crud'));
  if (isCrud) return hasId ? ['get', 'put', 'patch', 'delete'] : ['get', 'post'];
  return mayReadBody(route) ? ['get', 'post'] : ['get'];
}

/** Describes each path of a route for the API documentation. */
export function toPublishedMocks(route: MockRoute, { Mocks, DataStore }: Settings): PublishedMock[] {
  const { key, config } = route;
  const isId = (name: string): boolean => name === 'id' || name === DataStore.IdField;
  const firstId = isArray(config.mock) ? getIdText(config.mock[0], DataStore.IdField) : undefined;
  const toPublishedMock = (method: string | undefined, { template, examples }: PathTemplate): PublishedMock => {
    const pathParameters = [...examples].map(([name, example]): MockParameter => ({
      name,
      in: 'path',
      example: (isId(name) && firstId) || example,
    }));
    const params = buildObject(pathParameters.map(({ name, example }) => [name, example ?? name]));
    return {
      template,
      methods: method ? [method.toLowerCase()] : listLikelyMethods(route, [...examples.keys()].some(isId)),
      matchesAnyMethod: method === undefined,
      isRecorded: config.recorded !== undefined,
      description: config.description,
      parameters: [...pathParameters, ...listQueryParameters(config)],
      responses: listResponses(config, { req: { params } }),
    };
  };
  return parseRouteKey(key, config).flatMap(({ method, path }) => {
    const fullPath = routeToPath(Mocks.Base) + path;
    const templates = config.recorded
      ? [{ template: escapeLiteral(fullPath), examples: new Map() }]
      : listPathTemplates(fullPath);
    return templates.map((template) => toPublishedMock(method, template));
  });
}
