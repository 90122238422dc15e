import { Problem } from '../core/errors.js';
import { pathOfRoute, type Settings } from '../settings/settings.js';

/** On whose behalf data is read or written. Plain JSON, since a job keeps it. */
export interface Caller {
  /** An operator is one of `Authentication.Users`, or holds the API key. */
  readonly kind: 'anonymous' | 'operator';
  readonly name: string;
  readonly roles: readonly string[];
}

export const ANONYMOUS: Caller = { kind: 'anonymous', name: '', roles: [] };

/** For what the server looks up itself, and does not pass on as data. */
export const THE_SERVER: Caller = { kind: 'operator', name: '', roles: [] };

const CHALLENGES = {
  token: 'Bearer realm="fake-server"',
  basic: 'Basic realm="fake-server", charset="UTF-8"',
  apikey: 'ApiKey realm="fake-server", header="X-API-KEY"',
};

/** With no `flaw`, the request had no credentials at all. */
export function unauthenticated({ Authentication }: Settings, flaw?: string): Problem {
  const { AuthenticationType: scheme, TokenRoute } = Authentication;
  const hints = {
    token: `Get a token from POST ${pathOfRoute(TokenRoute)}, and send it as Authorization: Bearer TOKEN.`,
    basic: 'Send a user name and password as Authorization: Basic.',
    apikey: 'Send the key as X-API-KEY.',
  };
  const challenge = CHALLENGES[scheme] + (flaw && scheme === 'token' ? ', error="invalid_token"' : '');
  return new Problem('unauthenticated', flaw ?? 'This needs credentials.', {
    hint: hints[scheme],
    headers: { 'WWW-Authenticate': challenge },
  });
}
