import { isUtf8 } from 'node:buffer';
import { hash } from 'node:crypto';
import { tryParseJson } from '../../core/json/parse.js';
import { stringify } from '../../core/json/stringify.js';
import { buildObject, getField, isArray, isObject, type Json } from '../../core/json/value.js';
import { Masker } from '../logging/secrets.js';
import { toCanonicalQuery } from './recordings.js';

const HASH_LENGTH = 8;
const MAX_BODY_DEPTH = 150;
const GRAPHQL_DOCUMENT = /^\s*(?:#|\{|(?:query|mutation|subscription|fragment)\b)[^]*\}\s*$/;

/** The hashes by which a recorded response is matched to a request's body. Secrets are masked before hashing. */
export type RecordedRequestBody = {
  readonly bodyHash?: string;
  /** For GraphQL, the hash of the operation's name, or else of its text. It does not depend on the variables. */
  readonly operationHash?: string;
};

const masker = new Masker([]);
const toHash = (content: string | Buffer): string => hash('sha256', content).slice(0, HASH_LENGTH);

function sortKeys(value: Json): Json {
  if (isArray(value)) return value.map(sortKeys);
  if (!isObject(value)) return value;
  return buildObject(
    Object.entries(value)
      .toSorted(([a], [b]) => (a < b ? -1 : 1))
      .map(([key, inner]) => [key, sortKeys(inner)]),
  );
}

/** Returns a GraphQL request's operation name, or else its normalized text. Undefined if the body is not GraphQL. */
function findGraphqlOperationKey(body: Json): string | undefined {
  const [query, name] = [getField(body, 'query'), getField(body, 'operationName')];
  const text = typeof query === 'string' && GRAPHQL_DOCUMENT.test(query) ? query : undefined;
  // A persisted query has no text. It sends a hash in `extensions` instead.
  if (typeof name === 'string' && name && (text !== undefined || getField(body, 'extensions'))) return name;
  // String and number literals are removed, so that inline arguments are ignored, just as variables are.
  return text?.replaceAll(/"(?:[^"\\]|\\.)*"|\b\d+\b/g, '').replaceAll(/[\s,]+/g, '');
}

/**
 * JSON or URL-encoded bodies that differ only in their secrets, their layout or the order of their fields get the same
 * hash. In any other text, only the secrets are ignored. A binary body is hashed as it is.
 */
export function hashRequestBody(bytes: Buffer | undefined, contentType = ''): RecordedRequestBody {
  // A multipart form is not hashed: it has a new boundary each time, and a HAR file leaves out the uploaded files.
  if (!bytes?.length || contentType.startsWith('multipart/')) return {};
  if (!isUtf8(bytes)) return { bodyHash: toHash(bytes) };
  const text = bytes.toString();
  const json = tryParseJson(text, MAX_BODY_DEPTH);
  if (json === undefined)
    return {
      bodyHash: toHash(contentType.includes('urlencoded') ? toCanonicalQuery(text) : masker.maskPartialBody(text)),
    };
  const operation = findGraphqlOperationKey(json);
  return {
    bodyHash: toHash(stringify(sortKeys(masker.maskJson(json)))),
    ...(operation && { operationHash: toHash(operation) }),
  };
}
