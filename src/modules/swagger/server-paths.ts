import type {
  OperationObject,
  ParameterObject,
  PathsObject,
  RequestBodyObject,
  ResponseObject,
  ResponsesObject,
  SchemaObject,
} from '@nestjs/swagger';
import { buildObject } from '../../core/json/value.js';
import type { Reader } from '../../core/store/reader.js';
import { ANY_OBJECT, asJson, referenceTo, SERVER_TAG, TEXT } from '../../http/openapi.js';
import { getDialect, isOperatorAccessPossible, routeToPath, type Settings } from '../../settings/settings.js';
import { EXAMPLE_LOGIN } from './account-paths.js';
import { buildErrorResponses } from './envelope-schemas.js';
import { isUsableAsExample, PLACEHOLDER_ITEM } from './examples.js';
import { buildApiOperation, linkTokens } from './operation.js';

const DONE_RESPONSES = { 200: { description: 'Done.' } };
const EXAMPLE_SANDBOX_HEADER: ParameterObject = {
  name: 'X-Sandbox',
  in: 'header',
  schema: TEXT,
  example: 'swagger-example',
  description: 'The example replaces only the data of this sandbox. Clear the name to replace your own data.',
};

function buildOverwriteOperation(reader: Reader, errors: ResponsesObject): OperationObject {
  // The example includes the top-level entries that declare mocks, because the server rejects new data without them.
  const mockEntries = reader.mockEntries.filter(
    ([key, value]) => reader.names.includes(key) && isUsableAsExample(value),
  );
  const responses = { ...DONE_RESPONSES, ...errors };
  return buildApiOperation(SERVER_TAG, 'overwrite', 'Replace all the data', responses, {
    parameters: [EXAMPLE_SANDBOX_HEADER],
    requestBody: {
      required: true,
      content: asJson(ANY_OBJECT, buildObject([['items', [{ id: 1, ...PLACEHOLDER_ITEM }]], ...mockEntries])),
    },
  });
}

/**
 * Describes the body of the token route. The operators' credentials in the settings are secret, so only those of the
 * example account are prefilled.
 */
function buildTokenRequestBody({ Accounts }: Settings): RequestBodyObject {
  const { email: username, password } = Accounts.Enabled ? EXAMPLE_LOGIN : { email: '', password: '' };
  const examples = { grant_type: 'password', username, password, client_id: '', client_secret: '', refresh_token: '' };
  const schema: SchemaObject = {
    type: 'object',
    properties: Object.fromEntries(Object.entries(examples).map(([name, example]) => [name, { ...TEXT, example }])),
  };
  return {
    required: true,
    content: { ...asJson(schema, { username, password }), 'application/x-www-form-urlencoded': { schema } },
  };
}

/**
 * Completes an operation that decorators describe. Every operation gets the default error response. The token route
 * also gets its request body and links, which depend on the settings.
 */
function completeOperation(operation: OperationObject, settings: Settings): OperationObject {
  const responses: ResponsesObject = { ...operation.responses, default: referenceTo('responses', 'Problem') };
  if (operation.operationId !== 'token') return { ...operation, responses };
  const links = linkTokens(settings.Accounts, 'access_token', 'refresh_token');
  return {
    ...operation,
    requestBody: buildTokenRequestBody(settings),
    responses: { ...responses, 200: { ...(responses[200] as ResponseObject), links } },
  };
}

/**
 * Describes the API's root, and completes `decoratedPaths`, the routes that `@nestjs/swagger` decorators describe.
 * Routes that only an operator may call are omitted if access control is on and the settings define no operator.
 */
export function buildServerPaths(decoratedPaths: PathsObject, reader: Reader, settings: Settings): PathsObject {
  const { Api, Admin } = settings;
  const { addsAndRemovesResources, shape } = getDialect(settings);
  const errors = buildErrorResponses(shape);
  const namesResponses = {
    ...errors,
    200: { description: 'The names.', content: asJson({ type: 'array', items: TEXT }) },
  };
  const paths: PathsObject = {
    [routeToPath(Api.Route) || '/']: {
      get: buildApiOperation(SERVER_TAG, 'resources', 'List the resources', namesResponses),
      ...(isOperatorAccessPossible(settings) &&
        addsAndRemovesResources && { post: buildOverwriteOperation(reader, errors) }),
    },
  };
  for (const [path, pathItem] of Object.entries(decoratedPaths)) {
    const operations = Object.entries(pathItem as Record<string, OperationObject>);
    paths[path] = Object.fromEntries(
      operations.map(([method, operation]) => [method, completeOperation(operation, settings)]),
    );
  }
  if (!isOperatorAccessPossible(settings)) delete paths[`${routeToPath(Admin.Route)}/reload`];
  return paths;
}
