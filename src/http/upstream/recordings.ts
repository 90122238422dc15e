import { hash } from 'node:crypto';
import { unescape } from 'node:querystring';
import { SANDBOX_PARAMETER } from '../sandbox.js';
import { isSecretName, MASK, maskSecretValues } from '../logging/secrets.js';
import { parseParameters } from '../url.js';

const PAGING_TOKEN = /(?:page|paging|next|prev|previous|cursor|continuation|sync)[-_]?token$/i;
/** A `token` this short is no credential. It is more likely a currency or a word of a text. */
const SHORT_TOKEN = /^token=.{0,5}$/is;
/** The hash is long enough to tell a few values apart, and far too short to reveal a value. */
const QUERY_HASH_LENGTH = 3;

/**
 * One response in a route's `recorded` list. Its body is in the first of `mock`, `text` and `base64` that preserves the
 * exact bytes.
 */
export type RecordedResponse = {
  readonly query: string;
  /** A short hash of the unmasked query. It is present only if part of the query is masked. */
  readonly mark?: string;
  readonly statusCode: number;
  readonly headers: Readonly<Record<string, string | readonly string[]>>;
};

/** Masks a value that is a credential. It masks less than the log does, since a replay must otherwise be exact. */
export function maskCredential(name: string, value: string): string {
  const isCredential = isSecretName(name) && !PAGING_TOKEN.test(name) && !SHORT_TOKEN.test(`${name}=${value}`);
  return isCredential ? MASK : maskSecretValues(value);
}

function sortQuery(query: string, mapValue: (name: string, value: string) => string): string {
  const pairs = parseParameters(query, unescape)
    .filter(({ name }) => name !== SANDBOX_PARAMETER)
    .map(({ name, value }): [string, string] => [name, mapValue(name, value)]);
  const parameters = new URLSearchParams(pairs);
  parameters.sort();
  return parameters.toString();
}

/** Returns the same text for queries that differ only in parameter order, escaping, credentials or sandbox. */
export function toCanonicalQuery(query: string): string {
  return sortQuery(query, maskCredential);
}

/** Returns a short hash that tells apart queries that differ only in masked values, which may not be credentials. */
export function hashMaskedQuery(query: string): string | undefined {
  const unmasked = sortQuery(query, (_, value) => value);
  return unmasked === toCanonicalQuery(query) ? undefined : hash('sha256', unmasked).slice(0, QUERY_HASH_LENGTH);
}
