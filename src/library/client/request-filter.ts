import { parse as parseForm } from 'node:querystring';
import { inspect, types } from 'node:util';
import { distance } from 'fastest-levenshtein';
import { quote } from '../../core/errors.js';
import type { LoggedRequest, RequestFilter } from './types.js';

const FILTER_KEYS = ['method', 'path', 'status', 'query', 'headers', 'requestBody', 'responseBody'];
const MAX_LISTED_REQUESTS = 5;
const MAX_SHOWN_LENGTH = 200;

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !types.isRegExp(value);
}

/**
 * An expected object matches if its own fields do, whatever else `actual` has. An array must match in full, and a
 * regular expression may match any part of a string.
 */
function matchesValue(actual: unknown, expected: unknown): boolean {
  if (types.isRegExp(expected)) return typeof actual === 'string' && actual.search(expected) >= 0;
  if (Array.isArray(expected))
    return (
      Array.isArray(actual) &&
      actual.length === expected.length &&
      expected.every((each, index) => matchesValue(actual[index], each))
    );
  if (!isRecord(expected)) return actual === expected;
  return isRecord(actual) && Object.entries(expected).every(([key, each]) => matchesValue(actual[key], each));
}

/** Returns the value that each field of a logged request must match. Throws if the filter has an unknown key. */
export function normalizeFilter(filter: RequestFilter): Record<string, unknown> {
  const unknownKey = Object.keys(filter).find((name) => !FILTER_KEYS.includes(name));
  if (unknownKey !== undefined)
    throw new TypeError(`A request has no field ${quote(unknownKey)}. Use ${FILTER_KEYS.join(', ')}.`);
  const { method, query, headers, ...others } = filter;
  const toText = (value: unknown): unknown =>
    typeof value === 'number' || typeof value === 'boolean' ? String(value) : value;
  const fields = {
    method: method?.toUpperCase(),
    ...others,
    ...(isRecord(query)
      ? { queryParams: Object.fromEntries(Object.entries(query).map(([name, value]) => [name, toText(value)])) }
      : { query }),
    headers: headers && Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value])),
  };
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

/** Returns a field of the request. The log stores a form body as text, which is parsed if `expected` is an object. */
function readField(request: LoggedRequest<unknown>, name: keyof LoggedRequest, expected: unknown): unknown {
  const isForm = name === 'requestBody' && request.headers['content-type']?.includes('urlencoded');
  const value = request[name];
  return isForm && typeof value === 'string' && isRecord(expected) ? parseForm(value) : value;
}

/** Lists the names of the fields in which a request differs from a normalized filter. */
export function listMismatches(
  request: LoggedRequest<unknown>,
  expected: Record<string, unknown>,
): (keyof LoggedRequest)[] {
  return (Object.keys(expected) as (keyof LoggedRequest)[]).filter(
    (name) => !matchesValue(readField(request, name, expected[name]), expected[name]),
  );
}

const formatValue = (value: unknown): string =>
  inspect(value, { breakLength: Infinity, compact: true, depth: 4 }).slice(0, MAX_SHOWN_LENGTH);

/** Builds the timeout message of `waitForRequest`. It lists the logged requests that come closest to the filter. */
export function describeTimeout(
  requests: readonly LoggedRequest<unknown>[],
  expected: Record<string, unknown>,
  timeout: number,
): string {
  const summary = `No request matched ${formatValue(expected)} within ${timeout} ms.`;
  if (requests.length === 0) return `${summary} The log is empty. Does the app use this server, and this sandbox?`;
  const candidates = requests.toReversed().map((request) => ({
    request,
    mismatches: listMismatches(request, expected),
    pathDistance: typeof expected.path === 'string' ? distance(expected.path, request.path) : 0,
  }));
  const lines = candidates
    .toSorted((a, b) => a.mismatches.length - b.mismatches.length || a.pathDistance - b.pathDistance)
    .slice(0, MAX_LISTED_REQUESTS)
    .map(({ request, mismatches }) => {
      const differences = mismatches.map((name) => `${name} is ${formatValue(request[name])}`).join(', ');
      return `  ${request.method} ${request.path}${request.query && `?${request.query}`} (${request.status ?? 'cut off'}): ${differences}`;
    });
  return [`${summary} The nearest of ${requests.length}:`, ...lines].join('\n');
}
