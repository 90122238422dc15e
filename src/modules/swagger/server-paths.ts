import type { OperationObject, ParameterObject, PathsObject } from '@nestjs/swagger';
import { objectFrom } from '../../core/json/value.js';
import type { Reader } from '../../core/store/reader.js';
import { dialectOf, givesTokens, isGuarded, pathOfRoute, type Settings } from '../../settings/settings.js';
import { isFitAsExample, MADE_UP_ITEM } from './examples.js';
import { OPEN } from './logins.js';
import { ANY_OBJECT, asJson, inPath, objectWith, operation, referenceTo, TEXT } from './operation.js';
import { buildTokenPaths } from './token-paths.js';

export const JOBS_TAG = 'Jobs';
const SERVER_TAG = 'Server';

const DONE = { 200: { description: 'Done.' } };
const IN_EXAMPLE_SANDBOX: ParameterObject = {
  name: 'X-Sandbox',
  in: 'header',
  schema: TEXT,
  example: 'swagger-example',
  description: 'The example replaces only the data of this sandbox. Clear the name to replace your own data.',
};

function buildOverwrite(reader: Reader): OperationObject {
  // The server rejects new data unless it keeps the entries that declare mocks.
  const kept = reader.mockEntries.filter(([key, value]) => reader.names.includes(key) && isFitAsExample(value));
  return operation(SERVER_TAG, 'overwrite', 'Replace all the data', DONE, {
    parameters: [IN_EXAMPLE_SANDBOX],
    requestBody: {
      required: true,
      content: asJson(ANY_OBJECT, objectFrom([['items', [{ id: 1, ...MADE_UP_ITEM }]], ...kept])),
    },
  });
}

/** Describes the server's built-in routes. Omits those that nobody can use with the current settings. */
export function serverPathsOf(reader: Reader, settings: Settings): PathsObject {
  const { Api, Jobs, Admin, Health, Authentication } = settings;
  const hasOperator = !isGuarded(settings) || Authentication.Users.length > 0 || Authentication.ApiKey !== '';
  const polled = {
    200: { description: 'Waiting or running.', content: asJson(referenceTo('schemas', 'JobStatus')) },
    303: { description: 'Done. The Location is the item. A browser follows it, and so gets 404 after a DELETE.' },
  };
  const names = { 200: { description: 'The names.', content: asJson({ type: 'array', items: TEXT }) } };
  const healthy = {
    200: { description: 'Healthy.', content: asJson(objectWith({ status: TEXT, uptime: TEXT, version: TEXT })) },
  };
  const restPaths = {
    [pathOfRoute(Api.Route) || '/']: {
      get: operation(SERVER_TAG, 'resources', 'List the resources', names),
      ...(hasOperator && dialectOf(settings).changesResources && { post: buildOverwrite(reader) }),
    },
  };
  const tokenPaths = givesTokens(settings) && buildTokenPaths(SERVER_TAG, settings);
  if (Api.RestOnly) return { ...restPaths, ...tokenPaths };
  return {
    [`${pathOfRoute(Jobs.Route)}/queue/{id}`]: {
      parameters: [inPath('id', TEXT)],
      get: operation(JOBS_TAG, 'poll', 'Poll a job', polled),
      delete: operation(JOBS_TAG, 'cancel', 'Cancel or forget a job', { 204: { description: 'Gone.' } }),
    },
    ...restPaths,
    ...(hasOperator && {
      [`${pathOfRoute(Admin.Route)}/reload`]: { post: operation(SERVER_TAG, 'reload', 'Read the source again', DONE) },
    }),
    [pathOfRoute(Health.Route)]: { get: operation(SERVER_TAG, 'health', 'Check the health', healthy, OPEN) },
    ...tokenPaths,
  };
}
