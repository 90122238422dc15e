import * as z from 'zod/mini';
import {
  listOf,
  name,
  booleanValue,
  optional,
  path,
  pathOrObject,
  route,
  routeOrRoot,
  section,
  setting,
  withDefault,
} from './schema-builders.js';

const document = z.object({
  Route: route,
  Structured: withDefault(booleanValue, false),
  Html: z.optional(z.object({ Static: z.optional(path), Template: z.optional(path) })),
});

/** The settings sections for mocks, the proxy, OpenAPI contracts, documents and overlays. */
export const mockingSections = {
  Mocks: section({
    File: optional(path, 'Mock routes: JSON, JavaScript or a HAR file.'),
    Injectors: optional(path, 'A list of fields to add to the mock routes that match.'),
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
    Url: optional(name, 'Where to forward whatever nothing else answers.'),
    Record: optional(path, 'The file that saves those exchanges as mock routes.'),
  }),
  OpenApi: section({
    File: optional(path, 'An OpenAPI contract to serve.'),
    Stateful: setting(
      booleanValue,
      true,
      'Its operations keep state where they can. Without it, all answer with examples.',
    ),
    Security: setting(booleanValue, false, 'A request without the credentials that its operation requires is 401.'),
  }),
  Documents: setting(listOf(document), [], 'Each has a Route for the data by path, and may have Structured and Html.'),
  Overlays: section({
    Enabled: setting(booleanValue, false, 'Serves data that depends on a context.'),
    Route: setting(route, 'api/v1/repository', 'The prefix of the overlay routes.'),
  }),
};
