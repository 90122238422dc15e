import { Problem, type ProblemOptions } from '../../core/errors.js';
import { isContainer, isObject, type Json } from '../../core/json/value.js';
import { type Caller, CHALLENGES } from '../../data/caller.js';
import type { RequestBody } from '../../http/body/request-body.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { decodeComponent } from '../../http/url.js';
import { decodeBasicLogin, type Login, parseAuthorization } from './authorization.js';
import type { TokenPair } from './token.service.js';

/** The parameters of an OAuth request, from its body or its query, by name. */
export type OAuthFields = ReadonlyMap<string, Json>;
export const OAUTH_ERRORS = ['invalid_request', 'invalid_grant', 'invalid_client', 'unsupported_grant_type'] as const;
/** The codes that are not in `OAUTH_ERRORS` occur only with OpenID Connect. */
type OAuthError =
  | (typeof OAUTH_ERRORS)[number]
  | 'invalid_scope'
  | 'unsupported_response_type'
  | 'login_required'
  | 'access_denied'
  | 'request_not_supported'
  | 'request_uri_not_supported'
  | 'registration_not_supported';

export function createOAuthProblem(error: OAuthError, detail: string, options?: ProblemOptions): Problem {
  return new Problem('token_refused', detail, { ...options, members: { error } });
}

/** RFC 6749 treats an empty field as missing, and forbids a repeated one. */
export function getOptionalField(fields: OAuthFields, name: string): string | undefined {
  const value = fields.get(name) ?? '';
  if (isContainer(value)) throw createOAuthProblem('invalid_request', `The field ${name} must be given once, as text.`);
  return String(value) || undefined;
}

export function requireField(fields: OAuthFields, name: string): string {
  const value = getOptionalField(fields, name);
  if (value) return value;
  throw createOAuthProblem('invalid_request', `The field ${name} is missing.`);
}

/**
 * RFC 6749 tells clients to form-encode the name and the password in a Basic header. Many do not, so the login is tried
 * both as sent and decoded.
 */
function listLoginCandidates(login: Login): Login[] {
  const decode = (text: string): string => decodeComponent(text.replaceAll('+', ' '));
  try {
    return [login, [decode(login[0]), decode(login[1])]];
  } catch {
    return [login];
  }
}

/** Reads the fields of the body. Their names are lower-cased, because the .NET server ignores their case. */
export async function readFields(requestBody: RequestBody): Promise<OAuthFields> {
  const body = await requestBody.readOrEmpty().catch((error: unknown) => {
    throw error instanceof Problem ? createOAuthProblem('invalid_request', error.message, { hint: error.hint }) : error;
  });
  return new Map(Object.entries(isObject(body) ? body : {}).map(([name, value]) => [name.toLowerCase(), value]));
}

/**
 * Lists the candidate pairs of client id and secret, from the Basic header or else from the fields. The list is empty
 * if the request names no client. A secret may be empty.
 */
export function listClientLogins({ headers }: PlainRequest, fields: OAuthFields): Login[] {
  const headerLogin = decodeBasicLogin(parseAuthorization(headers.authorization, 'basic') ?? '');
  if (headerLogin) return listLoginCandidates(headerLogin);
  const id = getOptionalField(fields, 'client_id');
  return id === undefined ? [] : [[id, getOptionalField(fields, 'client_secret') ?? '']];
}

export function createInvalidClientProblem({ headers }: PlainRequest, detail: string): Problem {
  // RFC 6749 demands a 401 and a challenge when the client has tried the Authorization header.
  const hasTriedHeader = parseAuthorization(headers.authorization, 'basic') !== undefined;
  return createOAuthProblem(
    'invalid_client',
    detail,
    hasTriedHeader ? { status: 401, headers: { 'WWW-Authenticate': CHALLENGES.basic } } : {},
  );
}

/** The grants of the token route, as OpenID Connect handles them. It is provided only if `OpenId.Enabled` is set. */
export abstract class OpenIdGrants {
  /** Issues tokens to a user whose password the token route has checked. */
  abstract issue(caller: Caller, request: PlainRequest, fields: OAuthFields): Promise<TokenPair>;
  abstract exchangeCode(request: PlainRequest, fields: OAuthFields): Promise<TokenPair>;
  abstract refresh(request: PlainRequest, fields: OAuthFields): Promise<TokenPair>;
}
