import type { OperationObject, PathsObject, ResponseObject, SchemaObject } from '@nestjs/swagger';
import { isObject, type JsonObject, objectFrom } from '../../core/json/value.js';
import { pathOfRoute, type Settings } from '../../settings/settings.js';
import { linkTokens, LOGS_OUT, logsIn, OPEN } from './logins.js';
import { ANY_OBJECT, asJson, objectWith, operation, type Schema, TEXT } from './operation.js';
import { linkNewItem, type Subject } from './subjects.js';

/** All example credentials are made up. Each registration route has its own, which a login route then reuses. */
const PASSWORD = 'example-password';
const loginAs = (name: string): { email: string; password: string } => ({
  email: `${name}@example.test`,
  password: PASSWORD,
});
export const EXAMPLE_LOGIN = loginAs('new.user');
const OTHER_LOGIN = loginAs('other.user');

const REFUSED = { 400: { description: 'The reason.', content: asJson(TEXT) } };

function welcome(user: Schema): ResponseObject {
  return { description: 'Logged in.', content: asJson(objectWith({ accessToken: TEXT, user })) };
}

function textsNamed(names: readonly string[]): SchemaObject {
  return { ...ANY_OBJECT, properties: Object.fromEntries(names.map((name) => [name, TEXT])) };
}

/** Emails and usernames must be unique, so they are replaced. Roles are removed, as only an operator may set them. */
function buildNewAccount({ examples: { input } }: Subject, name: string): JsonObject {
  const fields = Object.entries(isObject(input) ? input : {}).filter(([key]) => key !== 'roles');
  return objectFrom([
    ...fields.map(([key, value]) => [key, key === 'username' ? name : value] as const),
    ...Object.entries(loginAs(name)),
  ]);
}

export function withNewAccountExample(accounts: Subject, name: string): Subject {
  return { ...accounts, examples: { ...accounts.examples, added: buildNewAccount(accounts, name) } };
}

/** Describes a POST to the accounts collection, for servers on which that POST registers a user. */
export function asRegistration(adding: OperationObject, accounts: Subject): OperationObject {
  const schema = { allOf: [accounts.input, objectWith({ email: TEXT, password: TEXT })] };
  return operation(
    accounts.tag,
    adding.operationId!,
    'Register by email',
    { 201: { ...welcome(accounts.output), links: linkNewItem(accounts, 'user') }, ...REFUSED },
    {
      requestBody: { required: true, content: asJson(schema, buildNewAccount(accounts, 'registered.user')) },
    },
  );
}

type Route = [
  summary: string,
  example: Record<string, string> | undefined,
  responses: Record<number, ResponseObject>,
  more: Partial<OperationObject>,
];

export function buildAccountPaths(accounts: Settings['Accounts']): PathsObject {
  const { Routes, RequestFields: asked, ResponseFields: given } = accounts;
  const byName = { [asked.Name.at(-1)!]: 'newuser', [asked.Password]: PASSWORD };
  const pair = {
    200: {
      description: 'A pair of tokens.',
      content: asJson(objectWith({ [given.AccessToken]: TEXT, [given.RefreshToken]: TEXT })),
      links: linkTokens(accounts, given.AccessToken, given.RefreshToken),
    },
  };
  const verdict = objectWith({ [given.Valid]: { type: 'boolean' } }, { [given.Reason]: TEXT });
  const [registered, loggedIn] = [{ 201: welcome(ANY_OBJECT) }, { 200: welcome(ANY_OBJECT) }];
  const [emailLogin, nameLogin] = [logsIn('accessToken'), logsIn(given.AccessToken)];
  const routes: Record<keyof typeof Routes, Route> = {
    Register: ['Register by email', EXAMPLE_LOGIN, registered, emailLogin],
    Signup: ['Register by email', OTHER_LOGIN, registered, emailLogin],
    Login: ['Log in by email', EXAMPLE_LOGIN, loggedIn, emailLogin],
    Signin: ['Log in by email', OTHER_LOGIN, loggedIn, emailLogin],
    AuthRegister: ['Register by name', byName, pair, nameLogin],
    AuthLogin: ['Log in by name', byName, pair, nameLogin],
    AuthRefresh: ['Get a new pair of tokens', { [asked.RefreshToken]: '' }, pair, nameLogin],
    AuthPassword: ['Change a password', { ...byName, [asked.NewPassword]: `new-${PASSWORD}` }, pair, nameLogin],
    AuthCheck: [
      'Check a token',
      { [asked.AccessToken]: '' },
      { 200: { description: 'The result.', content: asJson(verdict) } },
      OPEN,
    ],
    AuthLogout: ['End this login', undefined, { 200: { description: 'Done.' } }, LOGS_OUT],
  };
  const entries = Object.entries(routes).map(([action, [summary, example, responses, more]]) => {
    const requestBody = example && { required: true, content: asJson(textsNamed(Object.keys(example)), example) };
    const post = operation(
      'Accounts',
      `account${action}`,
      summary,
      { ...responses, ...REFUSED },
      { requestBody, ...more },
    );
    return [pathOfRoute(Routes[action as keyof typeof Routes]), { post }] as const;
  });
  return Object.fromEntries(entries.filter(([path]) => path !== ''));
}
