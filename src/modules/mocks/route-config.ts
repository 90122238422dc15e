import { validateHeaderName, validateHeaderValue } from 'node:http';
import type { RequestHandler } from 'express';
import * as z from 'zod/mini';
import { getErrorMessage, quote } from '../../core/errors.js';
import { buildObject, isArray, isObject, type Json } from '../../core/json/value.js';
import { compileCondition } from '../../core/query/condition.js';
import { didYouMean } from '../../core/suggest.js';
import { booleanValue, integerBetween, MAX_TIMER_MS, text } from '../../settings/schema-builders.js';
import type { Settings } from '../../settings/settings.js';
import { EFFECT_NAMES, parseRouteEffects } from './route-effects.js';

function isValidHeader([name, value]: [string, unknown]): boolean {
  try {
    validateHeaderName(name);
    for (const element of [value].flat()) validateHeaderValue(name, String(element));
    return true;
  } catch {
    return false;
  }
}

/** Node.js lower-cases the header names of a request, so the names in a `when` must be lower case too. */
function withLowerCaseHeaders(when: Json, isBelowHeaders = false): Json {
  if (isArray(when)) return when.map((branch) => withLowerCaseHeaders(branch, isBelowHeaders));
  if (!isObject(when)) return when;
  return buildObject(
    Object.entries(when).map(([key, value]) => {
      if (key === 'and' || key === 'or') return [key, withLowerCaseHeaders(value, isBelowHeaders)];
      if (isBelowHeaders || key.startsWith('headers.')) return [key.toLowerCase(), value];
      return [key, key === 'headers' ? withLowerCaseHeaders(value, true) : value];
    }),
  );
}

const json = z.custom<Json>();
const headers = z
  .record(z.string(), z.union([text, z.number(), z.boolean(), z.array(text)], 'must be text'), 'must be an object')
  .check(
    z.refine((values) => Object.entries(values).every(isValidHeader), 'must be names and values that HTTP allows'),
  );
const fetchRequest = z.looseObject({
  url: text,
  method: text.check(z.regex(/^(?:[A-Za-z]+|\$\{.*\}|\{\{.*\}\})$/)),
  params: json,
  headers: json,
  data: json,
});
const middleware = z.union([text, z.custom<RequestHandler>((value) => typeof value === 'function')]);
const condition = z.pipe(
  json,
  z.transform((when) => withLowerCaseHeaders(when)),
);
const responseFields = {
  /** The response body. */
  mock: json,
  statusCode: integerBetween(200, 599),
  headers,
  delay: integerBetween(0, MAX_TIMER_MS),
  description: text,
  fetch: z.union(
    [text, z.required(z.partial(fetchRequest), { url: true })],
    'must be a file, a URL, or an object with a url',
  ),
};
const conditionalResponse = z.partial(
  z.strictObject(
    { when: condition, ...responseFields },
    `must be an object of when, ${Object.keys(responseFields).join(', ')}`,
  ),
);
const recordedResponse = z.partial(
  z.object({
    query: text,
    /** A hash of the original query. It is present only if credentials in `query` were masked. */
    mark: text,
    bodyHash: text,
    operationHash: text,
    statusCode: integerBetween(200, 999),
    headers,
    mock: json,
    text,
    base64: text,
  }),
);
const FIELDS = {
  ...responseFields,
  /** `true` marks an object as a route config, so that it is not mistaken for a response body. */
  _config: booleanValue,
  /** Only `true` makes the route public. Other values are allowed, since the user's middleware may use this field. */
  public: json,
  id: z.union([text, z.number()], 'must be text'),
  /** Alternative responses. The first one whose `when` matches the request is used. */
  responses: z.array(conditionalResponse, 'must be a list'),
  /** Responses from a recording or a HAR file, which are replayed in order for each query. */
  recorded: z.array(recordedResponse, 'must be a list').check(z.minLength(1, 'must not be empty')),
  /** How many times to fetch before the last result is reused. The default is 1, and -1 fetches every time. */
  fetchCount: integerBetween(-1, MAX_TIMER_MS),
  /** Whether `mock` takes precedence over `fetch`. If so, a route that has both does not fetch. */
  mockFirst: booleanValue,
  /** Falls back to `mock` if the fetch fails, or gets a status of 400 or above. */
  skipFetchError: booleanValue,
  middlewares: z.array(middleware, 'must be a list of names or functions'),
  /** Runs only the middlewares, without the delay, mock, fetch, status and headers that normally come first. */
  ignoreMiddlewareWrappers: booleanValue,
  /** A plain object in which the route's middleware saves values between requests. It is not a `Store`. */
  store: z.custom<Record<string, unknown>>((value) => isObject(value as Json), 'must be an object'),
};
const routeConfigSchema = z.partial(z.looseObject(FIELDS));

/** The fields of a route as the user wrote them, before they are validated. */
export type RouteFields = Record<string, unknown>;
/** The validated fields of a route. They may include custom fields, which the user's middleware can read. */
export type RouteConfig = z.output<typeof routeConfigSchema>;
export type FetchConfig = NonNullable<RouteConfig['fetch']>;

export const FIELD_NAMES = [...Object.keys(FIELDS), ...EFFECT_NAMES, 'middlewareNames'];

/** Ordinary data often has these fields too, so they alone do not mark an object as a route config. */
const AMBIGUOUS_FIELDS = new Set(['id', 'description', 'store', 'headers', 'delay', 'public', 'times']);

/** Lists the keys that are not route fields. A `times`, `fault` or `stream` with an invalid value counts as unknown. */
function listUnknownFields(fields: RouteFields): string[] {
  const effects = parseRouteEffects(fields);
  return Object.keys(fields).filter(
    (key) => !FIELD_NAMES.includes(key) || (EFFECT_NAMES.includes(key) && !(key in effects)),
  );
}

/** Whether a value in a mocks file configures its route. Any other value is a shorthand, usually the response body. */
function isRouteConfig(value: unknown): value is RouteFields {
  if (!isObject(value as Json)) return false;
  const fields = value as RouteFields;
  const unknownFields = listUnknownFields(fields);
  // An object with `mock` and `statusCode` is still a config if its unknown fields look like typos, such as `header`.
  const isMistyped =
    'mock' in fields && 'statusCode' in fields && unknownFields.every((key) => didYouMean(key, FIELD_NAMES));
  return (
    fields._config === true ||
    isMistyped ||
    (unknownFields.length === 0 && Object.keys(fields).some((key) => !AMBIGUOUS_FIELDS.has(key)))
  );
}

/** Returns a warning if a value is served as a body although it looks like a route config. */
export function describeMistypedConfig(key: string, value: unknown): string | undefined {
  if (!isObject(value as Json) || isRouteConfig(value)) return undefined;
  const fields = value as RouteFields;
  const unknownFields = listUnknownFields(fields);
  const [field] = unknownFields;
  const hasConfigField = Object.keys(fields).some(
    (name) => !unknownFields.includes(name) && !AMBIGUOUS_FIELDS.has(name),
  );
  if (
    field === undefined ||
    !hasConfigField ||
    !('mock' in fields || unknownFields.every((name) => didYouMean(name, FIELD_NAMES)))
  )
    return undefined;
  const cause = EFFECT_NAMES.includes(field)
    ? `its ${field} is not valid.`
    : `a mock has no field ${quote(field)}. ${didYouMean(field, FIELD_NAMES) ?? ''}`;
  return `All of the mock ${quote(key)} is served as its body, since ${cause}`.trimEnd();
}

/** Renames the alias `middlewareNames` to `middlewares`, and wraps a single middleware in a list. */
export function normalizeMiddlewares({ middlewareNames, ...fields }: RouteFields): RouteFields {
  const middlewares = fields.middlewares ?? middlewareNames;
  return middlewares === undefined ? fields : { ...fields, middlewares: [middlewares].flat() };
}

/** Expands a value of a mocks file, which may be a shorthand for `mock`, `fetch` or `middlewares`, into fields. */
export function toRouteFields(value: unknown, mode: Settings['Mocks']['Mode']): RouteFields {
  if (isRouteConfig(value)) return normalizeMiddlewares(value);
  const middlewares: unknown[] = [value].flat();
  if (middlewares.length > 0 && middlewares.every((entry) => typeof entry === 'function')) return { middlewares };
  if (typeof value === 'string') return mode === 'mock' ? { mock: value } : { fetch: value };
  const isFetch = mode === 'fetch' && isObject(value as Json) && 'url' in (value as object);
  return isFetch ? { fetch: value } : { mock: value };
}

/** Validates a route's fields. If one is invalid, throws an `Error` that names the route and the field. */
export function parseRouteConfig(key: string, fields: RouteFields): RouteConfig {
  const result = routeConfigSchema.safeParse(fields);
  if (!result.success) {
    const [firstProblem] = result.error.issues.map(({ path, message }) => `${path.join('.')} ${message}`);
    throw new Error(`${quote(key)}: ${firstProblem}.`);
  }
  try {
    // Each condition is compiled only to find out whether it is malformed.
    for (const { when = {} } of result.data.responses ?? []) compileCondition(when, MAX_TIMER_MS);
  } catch (error) {
    throw new Error(`${quote(key)}: a when is malformed. ${getErrorMessage(error)}`);
  }
  return result.data;
}
