import { hash } from 'node:crypto';
import { unescape } from 'node:querystring';
import { SANDBOX_PARAMETER } from '../sandbox.js';
import { isSecretName, MASK, maskedByForm } from '../logging/secrets.js';
import { parseParameters } from '../url.js';

const PAGING_TOKEN = /(?:page|paging|next|prev|previous|cursor|continuation|sync)[-_]?token$/i;
/** A currency or a word of a text, and too short to let anyone in. */
const SHORT_TOKEN = /^token=.{0,5}$/is;
/** Enough to tell a few values apart, and far too little to find one. */
const MARK_LENGTH = 3;

/** One answer in a route's `recorded` list. Of `mock`, `text` and `base64`, it has the first that keeps its bytes. */
export type RecordedResponse = {
  readonly query: string;
  /** Only where something in the query is masked. */
  readonly mark?: string;
  readonly statusCode: number;
  readonly headers: Readonly<Record<string, string | readonly string[]>>;
};

/** Masks less than a log does, since a replay has to be true in all else. */
export function withoutCredential(name: string, value: string): string {
  const isCredential = isSecretName(name) && !PAGING_TOKEN.test(name) && !SHORT_TOKEN.test(`${name}=${value}`);
  return isCredential ? MASK : maskedByForm(value);
}

function sortedQuery(query: string, show: (name: string, value: string) => string): string {
  const pairs = parseParameters(query, unescape)
    .filter(({ name }) => name !== SANDBOX_PARAMETER)
    .map(({ name, value }): [string, string] => [name, show(name, value)]);
  const parameters = new URLSearchParams(pairs);
  parameters.sort();
  return parameters.toString();
}

/** The same for queries that differ only in the order of their names, their escapes, their credentials or their sandbox. */
export function canonicalQuery(query: string): string {
  return sortedQuery(query, withoutCredential);
}

/** Tells apart queries that differ only in what is masked, which may have been no credential after all. */
export function markOf(query: string): string | undefined {
  const whole = sortedQuery(query, (_, value) => value);
  return whole === canonicalQuery(query) ? undefined : hash('sha256', whole).slice(0, MARK_LENGTH);
}
