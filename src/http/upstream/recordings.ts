import { hash } from 'node:crypto';
import { unescape } from 'node:querystring';
import { isSecretName, MASK, maskSecretValues } from '../logging/secrets.js';
import { SANDBOX_PARAMETER } from '../sandbox.js';
import { parseParameters } from '../url.js';

/** A name such as `nextPageToken`, which looks secret but holds a paging cursor. */
const PAGING_TOKEN = /(?:page|paging|next|prev|previous|cursor|continuation|sync)[-_]?token$/i;
/** A `token` of up to five characters is not masked. It is more likely a currency, such as `ETH`, or a word. */
const SHORT_TOKEN = /^token=.{0,5}$/is;
/** The hash is long enough to tell a few values apart, and far too short to reveal a value. */
const QUERY_HASH_LENGTH = 3;

/**
 * A response that the proxy has recorded, as it is stored in the `recorded` list of a mock route. The stored object
 * also has the body, in the first of the fields `mock`, `text` and `base64` that preserves the exact bytes.
 */
export type RecordedResponse = {
  /** The request's query, as `toCanonicalQuery` returns it. */
  readonly query: string;
  /** A short hash of the unmasked query. It is present only if part of the query is masked. */
  readonly mark?: string;
  readonly statusCode: number;
  readonly headers: Readonly<Record<string, string | readonly string[]>>;
};

/**
 * Masks a value that is a credential. It masks fewer values than the log does, since a replay should differ from the
 * real response only in its credentials.
 */
export function maskCredential(name: string, value: string): string {
  const isCredential = isSecretName(name) && !PAGING_TOKEN.test(name) && !SHORT_TOKEN.test(`${name}=${value}`);
  return isCredential ? MASK : maskSecretValues(value);
}

/** Sorts the parameters, escapes them uniformly, drops `_sandbox`, and passes each value through `mapValue`. */
function normalizeQuery(query: string, mapValue: (name: string, value: string) => string): string {
  const pairs = parseParameters(query, unescape)
    .filter(({ name }) => name !== SANDBOX_PARAMETER)
    .map(({ name, value }): [string, string] => [name, mapValue(name, value)]);
  const parameters = new URLSearchParams(pairs);
  parameters.sort();
  return parameters.toString();
}

/** Returns the same text for queries that differ only in parameter order, escaping, credentials or sandbox. */
export function toCanonicalQuery(query: string): string {
  return normalizeQuery(query, maskCredential);
}

/**
 * Hashes a query with its real values, or returns undefined if none of them would be masked. The hash tells apart
 * queries that look the same once they are masked, which matters if a masked value only looked like a credential.
 */
export function hashUnmaskedQuery(query: string): string | undefined {
  const unmasked = normalizeQuery(query, (_, value) => value);
  return unmasked === toCanonicalQuery(query) ? undefined : hash('sha256', unmasked).slice(0, QUERY_HASH_LENGTH);
}
