import { unescape } from 'node:querystring';
import { SANDBOX_PARAMETER } from './sandbox.js';
import { parseParameters } from './url.js';

/** Narrower than in a log, since a replay has to be true in all else. */
export const CREDENTIAL_NAME =
  /^(?:x-)?(?:password|passwd|(?:access|refresh|id|auth|csrf|xsrf|session)?[-_]?token|(?:client[-_]?)?secret|api[-_]?key|jwt|(?:set-)?cookie|authorization)$/i;
export const LEFT_OUT = '***';

/** One answer in a route's `recorded` list. Of `mock`, `text` and `base64`, it has the first that keeps its bytes. */
export type Take = {
  readonly query: string;
  readonly statusCode: number;
  readonly headers: Readonly<Record<string, string | readonly string[]>>;
};

/** The same for queries that differ only in the order of their names, their escapes, their credentials or their sandbox. */
export function canonicalQuery(query: string): string {
  const pairs = parseParameters(query, unescape)
    .filter(({ name }) => name !== SANDBOX_PARAMETER)
    .map(({ name, value }): [string, string] => [name, CREDENTIAL_NAME.test(name) ? LEFT_OUT : value]);
  const parameters = new URLSearchParams(pairs);
  parameters.sort();
  return parameters.toString();
}
