import type { PathsObject, SchemaObject } from '@nestjs/swagger';
import { givesTokens, pathOfRoute, type Settings } from '../settings/settings.js';
import { referenceTo } from './components.js';
import { asJson, inPath, operation } from './paths.js';

export const JOBS_TAG = 'Jobs';
const SERVER_TAG = 'Server';

const TEXT: SchemaObject = { type: 'string' };
const DONE = { 200: { description: 'Done.' } };
const OPEN = { security: [] };

function objectOfTexts(...names: string[]): SchemaObject {
  return { type: 'object', properties: Object.fromEntries(names.map((name) => [name, TEXT])) };
}

function tokenPaths({ TokenRoute, LogoutRoute }: Settings['Authentication']): PathsObject {
  const pair = objectOfTexts('access_token', 'token_type', 'refresh_token');
  const given = {
    200: {
      description: 'A pair of tokens.',
      content: asJson({ ...pair, properties: { ...pair.properties, expires_in: { type: 'integer' } } }),
    },
  };
  const requestBody = {
    required: true,
    content: {
      ...asJson(objectOfTexts('username', 'password')),
      'application/x-www-form-urlencoded': {
        schema: objectOfTexts('grant_type', 'username', 'password', 'client_id', 'client_secret', 'refresh_token'),
      },
    },
  };
  return {
    [pathOfRoute(TokenRoute)]: { post: operation(SERVER_TAG, 'token', 'Log in', given, { requestBody, ...OPEN }) },
    [pathOfRoute(LogoutRoute)]: { post: operation(SERVER_TAG, 'logout', 'End this login', DONE) },
  };
}

function accountPaths({
  Routes,
  RequestFields: { Name, Password, NewPassword, AccessToken, RefreshToken },
}: Settings['Accounts']): PathsObject {
  const [byEmail, byName] = [
    ['email', 'password'],
    [Name.at(-1)!, Password],
  ];
  const routes: Record<keyof typeof Routes, [summary: string, fields: string[], status?: number]> = {
    Register: ['Register by email', byEmail, 201],
    Signup: ['Register by email', byEmail, 201],
    Login: ['Log in by email', byEmail],
    Signin: ['Log in by email', byEmail],
    AuthRegister: ['Register by name', byName],
    AuthLogin: ['Log in by name', byName],
    AuthRefresh: ['Get a new pair of tokens', [RefreshToken]],
    AuthPassword: ['Change a password', [...byName, NewPassword]],
    AuthCheck: ['Check a token', [AccessToken]],
    AuthLogout: ['End this login', []],
  };
  const entries = Object.entries(routes).map(([action, [summary, fields, status = 200]]) => {
    const more =
      fields.length > 0 ? { requestBody: { required: true, content: asJson(objectOfTexts(...fields)) }, ...OPEN } : {};
    const post = operation(
      'Accounts',
      `account${action}`,
      summary,
      { [status]: { description: 'Done.' }, 400: { description: 'The reason.', content: asJson(TEXT) } },
      more,
    );
    return [pathOfRoute(Routes[action as keyof typeof Routes]), { post }] as const;
  });
  return Object.fromEntries(entries.filter(([path]) => path !== ''));
}

/** The routes that do not depend on the data. */
export function serverPathsOf(settings: Settings): PathsObject {
  const { Api, Jobs, Admin, Health, Authentication, Accounts } = settings;
  const polled = {
    200: { description: 'Waiting or running.', content: asJson(referenceTo('schemas', 'JobStatus')) },
    303: { description: 'Done. The Location is the item.' },
  };
  const names = { 200: { description: 'The names.', content: asJson({ type: 'array', items: TEXT }) } };
  const healthy = { 200: { description: 'Healthy.', content: asJson(objectOfTexts('status', 'uptime', 'version')) } };
  return {
    [`${pathOfRoute(Jobs.Route)}/queue/{id}`]: {
      parameters: [inPath('id', TEXT)],
      get: operation(JOBS_TAG, 'poll', 'Poll a job', polled),
      delete: operation(JOBS_TAG, 'cancel', 'Cancel or forget a job', { 204: { description: 'Gone.' } }),
    },
    [pathOfRoute(Api.Route) || '/']: {
      get: operation(SERVER_TAG, 'resources', 'List the resources', names),
      post: operation(SERVER_TAG, 'overwrite', 'Replace all the data', DONE, {
        requestBody: { required: true, content: asJson({ type: 'object' }) },
      }),
    },
    ...(Accounts.Enabled && accountPaths(Accounts)),
    ...(givesTokens(settings) && tokenPaths(Authentication)),
    [`${pathOfRoute(Admin.Route)}/reload`]: { post: operation(SERVER_TAG, 'reload', 'Read the source again', DONE) },
    [pathOfRoute(Health.Route)]: { get: operation(SERVER_TAG, 'health', 'Check the health', healthy, OPEN) },
  };
}
