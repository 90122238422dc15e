import * as z from 'zod/mini';
import {
  listOf,
  nonEmptyText,
  booleanValue,
  optional,
  filePath,
  pathOrObject,
  route,
  routeOrRoot,
  section,
  setting,
  withDefault,
} from './schema-builders.js';

const documentEntry = z.object({
  Route: route,
  Structured: withDefault(booleanValue, false),
  Html: z.optional(z.object({ Static: z.optional(filePath), Template: z.optional(filePath) })),
});

/** The settings sections for mocks, the proxy, OpenAPI contracts, documents and overlays. */
export const mockingSections = {
  Mocks: section({
    File: optional(filePath, 'Mock routes: JSON, JavaScript or a HAR file.'),
    Injectors: optional(filePath, 'A list of fields to add to the mock routes that match.'),
    Mode: setting(
      z.enum(['mock', 'fetch', 'multi'], 'must be mock, fetch or multi'),
      'mock',
      'Whether a route that is only text is a mock, or else a fetch.',
    ),
    Base: setting(routeOrRoot, '', 'The prefix of all mock routes.'),
    Store: setting(
      pathOrObject('must be an object, or the path of one'),
      {},
      'What the store of mock middleware starts with, or the path of that.',
    ),
  }),
  Proxy: section({
    Url: optional(nonEmptyText, 'Where to forward whatever nothing else answers.'),
    Record: optional(filePath, 'The file that saves those exchanges as mock routes.'),
  }),
  OpenApi: section({
    File: optional(filePath, 'An OpenAPI contract to serve.'),
    Stateful: setting(
      booleanValue,
      true,
      'Its operations keep state where they can. Without it, all answer with examples.',
    ),
    Security: setting(booleanValue, false, 'A request without the credentials that its operation requires is 401.'),
  }),
  Documents: setting(
    listOf(documentEntry),
    [],
    'Each has a Route for the data by path, and may have Structured and Html.',
  ),
  Overlays: section({
    Enabled: setting(booleanValue, false, 'Serves data that depends on a context.'),
    Route: setting(route, 'api/v1/repository', 'The prefix of the overlay routes.'),
  }),
};
