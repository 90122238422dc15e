import { Problem } from '../core/errors.js';
import { routeToPath, type Settings } from '../settings/settings.js';

/** Selects the shared data or a sandbox. */
export interface Scope {
  /** Undefined for the shared data. */
  readonly sandbox?: string | undefined;
}

/** Selects the shared data, because it names no sandbox. */
export const SHARED_SCOPE: Scope = {};

/** The identity that a read or write runs as. It must be plain JSON, because a background job stores its caller. */
export interface Caller extends Scope {
  /** An operator is one of `Authentication.Users`, or holds the API key. No access rule applies to `server`. */
  readonly kind: 'anonymous' | 'account' | 'operator' | 'server';
  /** The id of an account, or the name of an operator. */
  readonly name: string;
  readonly roles: readonly string[];
  /** Why the credentials of an anonymous caller were rejected. */
  readonly authError?: string;
  /**
   * An extra access rule from a URL prefix, which can only restrict access. For `/644/posts`, `digits` is the
   * Unix-style mode `644` (owner, any user, public), and `resources` lists the resources that the rule applies to.
   */
  readonly tightened?: { readonly digits: string; readonly resources: readonly string[] };
  /**
   * No access rule applies to the caller. The account routes set this to register an account or change its password,
   * which must work regardless of the rule of the accounts collection.
   */
  readonly skipsRules?: true;
  /** The caller may not write. Set by the `readOnly` option of json-server's `defaults()`. */
  readonly isReadOnly?: true;
  /** The route is configured as public, so it needs no credentials. The access rules still apply. */
  readonly isOnPublicRoute?: true;
  /** The request comes from a web page whose origin the CORS settings do not allow. */
  readonly isForeign?: true;
}

export const ANONYMOUS: Caller = { kind: 'anonymous', name: '', roles: [] };

/** The caller for the server's own lookups, whose results are not passed on to a client as data. */
export const SERVER_CALLER: Caller = { kind: 'server', name: '', roles: [] };

export function createServerCaller({ sandbox }: Scope): Caller {
  return sandbox === undefined ? SERVER_CALLER : { ...SERVER_CALLER, sandbox };
}

/** The `WWW-Authenticate` header for each authentication type. */
export const CHALLENGES = {
  token: 'Bearer realm="fake-server"',
  basic: 'Basic realm="fake-server", charset="UTF-8"',
  apikey: 'ApiKey realm="fake-server", header="X-API-KEY"',
};

/** Creates a 401. An undefined `authError` means that the request had no credentials. */
export function createUnauthenticatedError(
  { Authentication, Accounts }: Settings,
  authError?: string,
  hint?: string,
): Problem {
  const { AuthenticationType: scheme, TokenRoute } = Authentication;
  const loginRoute = Accounts.Enabled ? Accounts.Routes.Login || Accounts.Routes.AuthLogin || TokenRoute : TokenRoute;
  const hints = {
    token: `Get a token from POST ${routeToPath(loginRoute)}, and send it as Authorization: Bearer TOKEN.`,
    basic: 'Send a user name and password as Authorization: Basic.',
    apikey: 'Send the key as X-API-KEY.',
  };
  const challenge = CHALLENGES[scheme] + (authError && scheme === 'token' ? ', error="invalid_token"' : '');
  return new Problem('unauthenticated', authError ?? 'This needs credentials.', {
    hint: hint ?? hints[scheme],
    headers: { 'WWW-Authenticate': challenge },
  });
}

export function createReadOnlyError(): Problem {
  return new Problem('read_only', 'The server is read-only.', { hint: 'Start it without --read-only (Api.ReadOnly).' });
}

export function createForeignOriginError(): Problem {
  return new Problem('foreign_origin', 'This request comes from a page whose origin is not allowed.', {
    hint: 'The setting Cors.Origins lists the origins that are.',
  });
}

export function requireAllowedOrigin({ isForeign }: Caller): void {
  if (isForeign) throw createForeignOriginError();
}
