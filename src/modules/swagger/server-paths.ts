import type { OperationObject, ParameterObject, PathsObject } from '@nestjs/swagger';
import { buildObject } from '../../core/json/value.js';
import type { Reader } from '../../core/store/reader.js';
import { getDialect, issuesTokens, hasAccessControl, routeToPath, type Settings } from '../../settings/settings.js';
import { isUsableAsExample, PLACEHOLDER_ITEM } from './examples.js';
import { NO_SECURITY } from './logins.js';
import { ANY_OBJECT, asJson, pathParameter, objectWith, buildApiOperation, referenceTo, TEXT } from './operation.js';
import { buildTokenPaths } from './token-paths.js';

export const JOBS_TAG = 'Jobs';
const SERVER_TAG = 'Server';

const DONE = { 200: { description: 'Done.' } };
const EXAMPLE_SANDBOX_HEADER: ParameterObject = {
  name: 'X-Sandbox',
  in: 'header',
  schema: TEXT,
  example: 'swagger-example',
  description: 'The example replaces only the data of this sandbox. Clear the name to replace your own data.',
};

function buildOverwriteOperation(reader: Reader): OperationObject {
  // The server rejects new data unless it keeps the entries that declare mocks.
  const kept = reader.mockEntries.filter(([key, value]) => reader.names.includes(key) && isUsableAsExample(value));
  return buildApiOperation(SERVER_TAG, 'overwrite', 'Replace all the data', DONE, {
    parameters: [EXAMPLE_SANDBOX_HEADER],
    requestBody: {
      required: true,
      content: asJson(ANY_OBJECT, buildObject([['items', [{ id: 1, ...PLACEHOLDER_ITEM }]], ...kept])),
    },
  });
}

/** Describes the server's built-in routes. Omits those that nobody can use with the current settings. */
export function buildServerPaths(reader: Reader, settings: Settings): PathsObject {
  const { Api, Jobs, Admin, Health, Authentication } = settings;
  const hasOperator = !hasAccessControl(settings) || Authentication.Users.length > 0 || Authentication.ApiKey !== '';
  const polled = {
    200: { description: 'Waiting or running.', content: asJson(referenceTo('schemas', 'JobStatus')) },
    303: { description: 'Done. The Location is the item. A browser follows it, and so gets 404 after a DELETE.' },
  };
  const names = { 200: { description: 'The names.', content: asJson({ type: 'array', items: TEXT }) } };
  const healthy = {
    200: { description: 'Healthy.', content: asJson(objectWith({ status: TEXT, uptime: TEXT, version: TEXT })) },
  };
  const restPaths = {
    [routeToPath(Api.Route) || '/']: {
      get: buildApiOperation(SERVER_TAG, 'resources', 'List the resources', names),
      ...(hasOperator && getDialect(settings).changesResources && { post: buildOverwriteOperation(reader) }),
    },
  };
  const tokenPaths = issuesTokens(settings) && buildTokenPaths(SERVER_TAG, settings);
  if (Api.RestOnly) return { ...restPaths, ...tokenPaths };
  return {
    [`${routeToPath(Jobs.Route)}/queue/{id}`]: {
      parameters: [pathParameter('id', TEXT)],
      get: buildApiOperation(JOBS_TAG, 'poll', 'Poll a job', polled),
      delete: buildApiOperation(JOBS_TAG, 'cancel', 'Cancel or forget a job', { 204: { description: 'Gone.' } }),
    },
    ...restPaths,
    ...(hasOperator && {
      [`${routeToPath(Admin.Route)}/reload`]: {
        post: buildApiOperation(SERVER_TAG, 'reload', 'Read the source again', DONE),
      },
    }),
    [routeToPath(Health.Route)]: {
      get: buildApiOperation(SERVER_TAG, 'health', 'Check the health', healthy, NO_SECURITY),
    },
    ...tokenPaths,
  };
}
