import type { OperationObject, PathsObject, ResponseObject, SchemaObject } from '@nestjs/swagger';
import { buildObject, isObject, type JsonObject } from '../../core/json/value.js';
import {
  ANY_OBJECT,
  asJson,
  buildLoginOptions,
  LOGOUT_OPTIONS,
  NO_SECURITY,
  objectWith,
  type Schema,
  TEXT,
} from '../../http/openapi.js';
import { routeToPath, type Settings } from '../../settings/settings.js';
import { type ApiResource, linkNewItem } from './api-resources.js';
import { buildApiOperation, linkTokens } from './operation.js';

/** All example credentials are made up. */
const PASSWORD = 'example-password';
const buildCredentials = (name: string): { email: string; password: string } => ({
  email: `${name}@example.test`,
  password: PASSWORD,
});
/**
 * Each registration route has its own example credentials, so that trying one route does not make the email of another
 * a duplicate. The matching login route uses the same credentials.
 */
export const EXAMPLE_LOGIN = buildCredentials('new.user');
const OTHER_LOGIN = buildCredentials('other.user');

const BAD_REQUEST_RESPONSE = { 400: { description: 'The reason.', content: asJson(TEXT) } };

function buildLoginResponse(user: Schema): ResponseObject {
  return { description: 'Logged in.', content: asJson(objectWith({ accessToken: TEXT, user })) };
}

function buildStringFieldsSchema(names: readonly string[]): SchemaObject {
  return { ...ANY_OBJECT, properties: Object.fromEntries(names.map((name) => [name, TEXT])) };
}

/**
 * Builds the example body for a new account from an existing one. The email and the username are replaced, because they
 * must be unique. Roles are removed, because only an operator may set them.
 */
function buildNewAccountExample({ examples: { input } }: ApiResource, username: string): JsonObject {
  const fields = Object.entries(isObject(input) ? input : {}).filter(([key]) => key !== 'roles');
  return buildObject([
    ...fields.map(([key, value]) => [key, key === 'username' ? username : value] as const),
    ...Object.entries(buildCredentials(username)),
  ]);
}

export function withNewAccountExample(accounts: ApiResource, username: string): ApiResource {
  return { ...accounts, examples: { ...accounts.examples, added: buildNewAccountExample(accounts, username) } };
}

/** Describes a POST to the accounts collection, for servers on which that POST registers a user. */
export function buildRegistrationOperation(accounts: ApiResource): OperationObject {
  const schema = { allOf: [accounts.input, objectWith({ email: TEXT, password: TEXT })] };
  const created = { ...buildLoginResponse(accounts.output), links: linkNewItem(accounts, 'user') };
  const responses = { 201: created, ...BAD_REQUEST_RESPONSE };
  return buildApiOperation(accounts.tag, `add${accounts.name}`, 'Register by email', responses, {
    requestBody: { required: true, content: asJson(schema, buildNewAccountExample(accounts, 'registered.user')) },
  });
}

type AccountRoute = [
  summary: string,
  example: Record<string, string> | undefined,
  responses: Record<number, ResponseObject>,
  overrides: Partial<OperationObject>,
];

export function buildAccountPaths(accounts: Settings['Accounts']): PathsObject {
  const { Routes, RequestFields: requestFields, ResponseFields: responseFields } = accounts;
  // The settings require at least one name field.
  const nameCredentials = { [requestFields.Name.at(-1)!]: 'newuser', [requestFields.Password]: PASSWORD };
  const tokenResponses = {
    200: {
      description: 'A pair of tokens.',
      content: asJson(objectWith({ [responseFields.AccessToken]: TEXT, [responseFields.RefreshToken]: TEXT })),
      links: linkTokens(accounts, responseFields.AccessToken, responseFields.RefreshToken),
    },
  };
  const checkResult = objectWith({ [responseFields.Valid]: { type: 'boolean' } }, { [responseFields.Reason]: TEXT });
  const registeredResponses = { 201: buildLoginResponse(ANY_OBJECT) };
  const loggedInResponses = { 200: buildLoginResponse(ANY_OBJECT) };
  const emailLoginOptions = buildLoginOptions('accessToken');
  const nameLoginOptions = buildLoginOptions(responseFields.AccessToken);
  const passwordChange = { ...nameCredentials, [requestFields.NewPassword]: `new-${PASSWORD}` };
  const checkResponses = { 200: { description: 'The result.', content: asJson(checkResult) } };
  const routes: Record<keyof typeof Routes, AccountRoute> = {
    Register: ['Register by email', EXAMPLE_LOGIN, registeredResponses, emailLoginOptions],
    Signup: ['Register by email', OTHER_LOGIN, registeredResponses, emailLoginOptions],
    Login: ['Log in by email', EXAMPLE_LOGIN, loggedInResponses, emailLoginOptions],
    Signin: ['Log in by email', OTHER_LOGIN, loggedInResponses, emailLoginOptions],
    AuthRegister: ['Register by name', nameCredentials, tokenResponses, nameLoginOptions],
    AuthLogin: ['Log in by name', nameCredentials, tokenResponses, nameLoginOptions],
    AuthRefresh: ['Get a new pair of tokens', { [requestFields.RefreshToken]: '' }, tokenResponses, nameLoginOptions],
    AuthPassword: ['Change a password', passwordChange, tokenResponses, nameLoginOptions],
    AuthCheck: ['Check a token', { [requestFields.AccessToken]: '' }, checkResponses, NO_SECURITY],
    AuthLogout: ['End this login', undefined, { 200: { description: 'Done.' } }, LOGOUT_OPTIONS],
  };
  const entries = Object.entries(routes).map(([action, [summary, example, successes, overrides]]) => {
    const requestBody = example && {
      required: true,
      content: asJson(buildStringFieldsSchema(Object.keys(example)), example),
    };
    const responses = { ...successes, ...BAD_REQUEST_RESPONSE };
    const post = buildApiOperation('Accounts', `account${action}`, summary, responses, { requestBody, ...overrides });
    return [routeToPath(Routes[action as keyof typeof Routes]), { post }] as const;
  });
  return Object.fromEntries(entries.filter(([path]) => path !== ''));
}
