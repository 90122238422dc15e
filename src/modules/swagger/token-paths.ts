import type { PathsObject, SchemaObject } from '@nestjs/swagger';
import { routeToPath, type Settings } from '../../settings/settings.js';
import { EXAMPLE_LOGIN } from './account-paths.js';
import { linkTokens, LOGOUT_OPTIONS, buildLoginOptions } from './logins.js';
import { asJson, INTEGER, objectWith, buildApiOperation, referenceTo, TEXT } from './operation.js';

const OAUTH_ERROR_CODE: SchemaObject = {
  type: 'string',
  enum: ['invalid_request', 'invalid_grant', 'invalid_client', 'unsupported_grant_type'],
};
/** The OAuth error response of RFC 6749, section 5.2, combined with the fields of a `Problem`. */
const OAUTH_ERROR_CONTENT = asJson({
  allOf: [objectWith({ error: OAUTH_ERROR_CODE, error_description: TEXT }), referenceTo('schemas', 'Problem')],
});

export function buildTokenPaths(tag: string, { Authentication, Accounts }: Settings): PathsObject {
  const responses = {
    200: {
      description: 'A pair of tokens.',
      content: asJson(objectWith({ access_token: TEXT, token_type: TEXT, expires_in: INTEGER, refresh_token: TEXT })),
      links: linkTokens(Accounts, 'access_token', 'refresh_token'),
    },
    400: { description: 'Refused.', content: OAUTH_ERROR_CONTENT },
    401: { description: 'The client in the Basic header is wrong.', content: OAUTH_ERROR_CONTENT },
  };
  // The users in the settings are secret, so only the example account can be prefilled.
  const { email: username, password } = Accounts.Enabled ? EXAMPLE_LOGIN : { email: '', password: '' };
  const login = { grant_type: 'password', username, password };
  const fields = Object.entries({ ...login, client_id: '', client_secret: '', refresh_token: '' });
  const schema: SchemaObject = {
    type: 'object',
    properties: Object.fromEntries(fields.map(([name, example]) => [name, { ...TEXT, example }])),
  };
  const requestBody = {
    required: true,
    content: { ...asJson(schema, { username, password }), 'application/x-www-form-urlencoded': { schema } },
  };
  return {
    [routeToPath(Authentication.TokenRoute)]: {
      post: buildApiOperation(tag, 'token', 'Log in', responses, { requestBody, ...buildLoginOptions('access_token') }),
    },
    [routeToPath(Authentication.LogoutRoute)]: {
      post: buildApiOperation(tag, 'logout', 'End this login', { 200: { description: 'Done.' } }, LOGOUT_OPTIONS),
    },
  };
}
