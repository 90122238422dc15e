import { hash } from 'node:crypto';
import { asText } from '../../../core/json/stringify.js';
import { groupFormFields } from '../../../http/body/forms.js';
import type { PlainRequest } from '../../../http/plain-request.js';
import { parseParameters } from '../../../http/url.js';
import { createOAuthProblem, type OAuthFields, getOptionalField, readFields, requireField } from '../oauth-request.js';

export const RESPONSE_MODES = ['query', 'fragment'];
export const CHALLENGE_METHODS = ['S256', 'plain'];

const MAX_FIELD_LENGTH = 8000;
/** The limit for `scope` and `nonce`. The authorization code contains both, and has to fit in a URL. */
const MAX_CODE_FIELD_LENGTH = 1000;
const MAX_FIELDS = 50;
/** The syntax of a PKCE `code_verifier` and `code_challenge` (RFC 7636). */
const PKCE_PATTERN = /^[\w.~-]{43,128}$/;
const UNSUPPORTED_FIELDS = ['request', 'request_uri', 'registration'] as const;

interface CodeChallenge {
  readonly value: string;
  readonly method: string;
}

/**
 * The parameters of a valid request to the authorization endpoint (OpenID Connect Core, 3.1.2.1). The controller reads
 * `client_id`, `redirect_uri`, `state` and `response_mode` separately, because it needs them to redirect with an error.
 */
export interface AuthorizationRequest {
  readonly scope: string;
  readonly nonce: string | undefined;
  readonly challenge: CodeChallenge | undefined;
  readonly prompts: readonly string[];
  readonly maxAgeSeconds: number | undefined;
  readonly idTokenHint: string | undefined;
}

/**
 * Reads the parameters of a request to the authorization or end-session endpoint, from the query of a GET or the form
 * of a POST. Throws if there are too many, or if one is too long.
 */
export async function readQueryOrFormFields({ method, query, body }: PlainRequest): Promise<OAuthFields> {
  const fields =
    method === 'POST' ? await readFields(body) : new Map(Object.entries(groupFormFields(parseParameters(query))));
  if (fields.size > MAX_FIELDS || [...fields.values()].some((value) => asText(value).length > MAX_FIELD_LENGTH))
    throw createOAuthProblem(
      'invalid_request',
      `A request has at most ${MAX_FIELDS} fields of ${MAX_FIELD_LENGTH} characters.`,
    );
  return fields;
}

function readOptionalChoice(fields: OAuthFields, name: string, choices: readonly string[]): string | undefined {
  const value = getOptionalField(fields, name);
  if (value === undefined || choices.includes(value)) return value;
  throw createOAuthProblem('invalid_request', `The ${name} must be ${choices.join(' or ')}.`);
}

/** RFC 6749, 3.3, allows printable ASCII in a scope, except for quotation marks and backslashes. */
export function readScope(fields: OAuthFields): string {
  const scope = getOptionalField(fields, 'scope') ?? '';
  if (/[^ -~]|["\\]/.test(scope) || scope.length > MAX_CODE_FIELD_LENGTH)
    throw createOAuthProblem(
      'invalid_scope',
      `A scope is at most ${MAX_CODE_FIELD_LENGTH} ASCII characters, without quotation marks and backslashes.`,
    );
  return scope.split(' ').filter(Boolean).join(' ');
}

/** Returns whether the response parameters go into the fragment of the redirect URI, instead of its query. */
export function wantsFragment(fields: OAuthFields): boolean {
  return readOptionalChoice(fields, 'response_mode', RESPONSE_MODES) === 'fragment';
}

function readChallenge(fields: OAuthFields): CodeChallenge | undefined {
  const value = getOptionalField(fields, 'code_challenge');
  const method = readOptionalChoice(fields, 'code_challenge_method', CHALLENGE_METHODS);
  if ((value ?? method) === undefined) return undefined;
  if (value === undefined || !PKCE_PATTERN.test(value))
    throw createOAuthProblem(
      'invalid_request',
      'The code_challenge must have 43 to 128 letters, digits or any of "-._~".',
    );
  return { value, method: method ?? 'plain' };
}

export function parseAuthorizationRequest(fields: OAuthFields): AuthorizationRequest {
  for (const name of UNSUPPORTED_FIELDS)
    if (getOptionalField(fields, name))
      throw createOAuthProblem(`${name}_not_supported`, `The parameter ${name} is not supported.`);
  if (requireField(fields, 'response_type') !== 'code')
    throw createOAuthProblem('unsupported_response_type', 'The response_type must be code.');
  // Called only to reject a repeated `state`. The value is not needed here.
  getOptionalField(fields, 'state');
  const prompts = getOptionalField(fields, 'prompt')?.split(' ') ?? [];
  if (prompts.includes('none') && prompts.length > 1)
    throw createOAuthProblem('invalid_request', 'The prompt none cannot be combined with another.');
  const maxAge = getOptionalField(fields, 'max_age');
  if (maxAge !== undefined && !/^\d+$/.test(maxAge))
    throw createOAuthProblem('invalid_request', 'The max_age must be a whole number.');
  const nonce = getOptionalField(fields, 'nonce');
  if (nonce !== undefined && nonce.length > MAX_CODE_FIELD_LENGTH)
    throw createOAuthProblem('invalid_request', `A nonce has at most ${MAX_CODE_FIELD_LENGTH} characters.`);
  return {
    scope: readScope(fields),
    nonce,
    challenge: readChallenge(fields),
    prompts,
    maxAgeSeconds: maxAge === undefined ? undefined : Number(maxAge),
    idTokenHint: getOptionalField(fields, 'id_token_hint'),
  };
}

/**
 * Returns the challenge in its S256 form, to be stored in the authorization code. Anyone who sees the code can decode
 * it, and a `plain` challenge would reveal the verifier, because the two are equal.
 */
export function toHashedChallenge({ value, method }: CodeChallenge): string {
  return method === 'plain' ? hash('sha256', value, 'base64url') : value;
}

/**
 * Throws unless the PKCE verifier matches the challenge, or both are missing. A verifier without a challenge is
 * rejected, because an attacker may have removed the challenge from the authorization request.
 */
export function checkVerifier(verifier: string | undefined, hashedChallenge: string | undefined): void {
  if ((verifier ?? hashedChallenge) === undefined) return;
  if (
    verifier === undefined ||
    !PKCE_PATTERN.test(verifier) ||
    hash('sha256', verifier, 'base64url') !== hashedChallenge
  )
    throw createOAuthProblem('invalid_grant', 'The code_verifier is missing, or does not match the code_challenge.');
}
