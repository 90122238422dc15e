import * as z from 'zod/mini';
import {
  listOf,
  mapOf,
  nonEmptyText,
  booleanValue,
  optional,
  filePath,
  regexText,
  route,
  routeOrRoot,
  section,
  setting,
  text,
  integerBetween,
  withDefault,
} from './schema-builders.js';

const MAX_LIFETIME_SECONDS = 100 * 365 * 24 * 60 * 60;

const lifetime = integerBetween(1, MAX_LIFETIME_SECONDS);
const claim = z.union([text, z.number(), booleanValue, z.array(text)], 'must be text, a number, true, false or a list');
const user = z.object({
  Username: nonEmptyText,
  Password: nonEmptyText,
  Roles: withDefault(listOf(nonEmptyText), []),
  Claims: z.optional(mapOf(claim)),
});

const publicPath = text.check(
  z.regex(
    /^(?:(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS) +)?\/\S{0,1000}$/i,
    'must be a path such as /status, or GET /status',
  ),
);

export const authenticationSection = section({
  Enabled: setting(booleanValue, false, 'Every route and socket needs credentials, unless it is public.'),
  AuthenticationType: setting(
    z.enum(['token', 'basic', 'apikey'], 'must be token, basic or apikey'),
    'token',
    'The scheme: token, basic or apikey.',
  ),
  Users: setting(listOf(user), [], 'Who may log in, each with a Username, a Password, and optional Roles and Claims.'),
  ApiKey: setting(text, '', 'The key of the scheme apikey.'),
  Secret: setting(text, '', 'Signs tokens. If empty, a random one is made and kept in the server state.'),
  TokenLifetimeSeconds: setting(lifetime, 300, 'How long an access token lasts that comes with a refresh token.'),
  RefreshLifetimeSeconds: setting(lifetime, 86_400, 'How long a refresh token lasts.'),
  PublicPaths: setting(
    listOf(publicPath),
    [],
    'Patterns such as GET /status, whose mocks, examples, overlays or proxied paths need no credentials.',
  ),
  Cookie: optional(
    text.check(z.regex(/^(?!sandbox$)[\w.-]{1,100}$/, 'must be a name such as session, and not sandbox')),
    'The name of a cookie that every login sets, and that counts as its token.',
  ),
  MeRoute: setting(route, 'auth/me', 'The path that describes the caller.'),
  TokenRoute: setting(route, 'token', 'The path that gives tokens.'),
  LogoutRoute: setting(route, 'logout', 'The path that ends a login.'),
});

export const openIdSection = section({
  Enabled: setting(booleanValue, false, 'The server is an OpenID Connect provider.'),
  Route: setting(route, 'oidc', 'The prefix of its endpoints, other than discovery and the token route.'),
  Issuer: optional(
    text.check(z.regex(/^https?:\/\/[^\s?#/]+[^\s?#]*$/, 'must be an http(s) URL with no query')),
    "The issuer. Without it, the issuer is the request's origin.",
  ),
  Audience: optional(nonEmptyText, 'The aud of an access token. Without it, that is the client id.'),
  RedirectUris: setting(
    listOf(
      text.check(z.refine((uri) => URL.canParse(uri) && !uri.includes('#'), 'must be a whole URL with no fragment')),
    ),
    [],
    'Where a login or a logout may lead, besides any loopback address.',
  ),
  Clients: setting(
    listOf(z.object({ Id: nonEmptyText, Secret: z.optional(nonEmptyText) })),
    [],
    'The only clients, each with an Id and an optional Secret. None means any.',
  ),
  AccountClaims: setting(
    listOf(nonEmptyText),
    ['name', 'picture'],
    "The fields of an account's item that become claims.",
  ),
});

/** Defines the path of an account route, which the user can turn off with an empty value. */
const routeSetting = (defaultPath: string, purpose: string): z.ZodMiniDefault<typeof routeOrRoot> =>
  setting(routeOrRoot, defaultPath, `${purpose} Empty removes it.`);

export const accountsSection = section({
  Enabled: setting(booleanValue, false, 'Clients can register and log in.'),
  Collection: setting(nonEmptyText, 'users', 'Its items are the accounts.'),
  CredentialsFile: optional(filePath, 'A file that holds the password hashes, so that the items do not.'),
  RegistersByPost: setting(booleanValue, true, 'A POST to the collection registers.'),
  TokenLifetimeSeconds: setting(lifetime, 3600, 'How long a token from /register or /login lasts.'),
  ClockToleranceSeconds: setting(
    integerBetween(0, MAX_LIFETIME_SECONDS),
    0,
    'How long past its expiry a token is still taken.',
  ),
  BcryptCost: setting(integerBetween(4, 15), 10, 'Each step doubles the time that a hash takes.'),
  NamePattern: optional(regexText, 'A regular expression that a new name must match.'),
  PasswordPattern: optional(regexText, 'A regular expression that a new password must match.'),
  Routes: section({
    Register: routeSetting('register', 'Registers by email.'),
    Signup: routeSetting('signup', 'Registers by email.'),
    Login: routeSetting('login', 'Logs in by email.'),
    Signin: routeSetting('signin', 'Logs in by email.'),
    AuthRegister: routeSetting('auth/register', 'Registers by name.'),
    AuthLogin: routeSetting('auth/login', 'Logs in by name.'),
    AuthRefresh: routeSetting('auth/refresh', 'Gives a new pair of tokens.'),
    AuthPassword: routeSetting('auth/password', 'Changes a password.'),
    AuthCheck: routeSetting('auth/check', 'Tells whether a token is valid.'),
    AuthLogout: routeSetting('auth/logout', 'Ends a login.'),
  }),
  RequestFields: section({
    Name: setting(
      listOf(nonEmptyText).check(z.minLength(1, 'must not be empty')),
      ['id', 'username'],
      'The fields that may hold the name, in the Auth routes.',
    ),
    Password: setting(nonEmptyText, 'password', 'Holds the password there.'),
    NewPassword: setting(nonEmptyText, 'newpassword', 'Holds the new password there.'),
    AccessToken: setting(nonEmptyText, 'access_token', 'Holds the token to check.'),
    RefreshToken: setting(nonEmptyText, 'refresh_token', 'Holds the token to refresh.'),
  }),
  ResponseFields: section({
    AccessToken: setting(nonEmptyText, 'access_token', 'Names the access token in the answers of the Auth routes.'),
    RefreshToken: setting(nonEmptyText, 'refresh_token', 'Names the refresh token there.'),
    Valid: setting(nonEmptyText, 'valid', 'Names the result of a check.'),
    Reason: setting(nonEmptyText, 'reason', 'Names why a token is not valid.'),
  }),
});

const PERMISSION_MESSAGE = 'must be anyone, user, owner, nobody, or a list of roles';
const RULE_MESSAGE =
  'must be three digits of 0, 4 and 6, as in 644, or have Read and Write, each anyone, user, owner, nobody or a list of roles';
/**
 * An access rule in json-server-auth's notation, such as 644. The digits are for the owner, logged-in users and anyone.
 * 6 allows reading and writing, 4 only reading, and 0 nothing.
 */
export const RULE_DIGITS = /^[046]{3}$/;

/** Returns a rule as three digits. A rule such as 044 loses its leading zero when it is given as a number. */
export function toRuleDigits(rule: number | string): string {
  return typeof rule === 'number' ? String(rule).padStart(3, '0') : rule;
}

const permission = z.union([z.enum(['anyone', 'user', 'owner', 'nobody']), listOf(nonEmptyText)], PERMISSION_MESSAGE);
const rule = z.union(
  [
    z.object({ Read: z.optional(permission), Write: z.optional(permission) }),
    z.int().check(z.refine((digits) => RULE_DIGITS.test(toRuleDigits(digits)), RULE_MESSAGE)),
    z.string().check(z.regex(RULE_DIGITS, RULE_MESSAGE)),
  ],
  RULE_MESSAGE,
);

export const accessSetting = setting(
  mapOf(rule),
  {},
  'For a resource, who may Read and Write it, or digits such as 644.',
);
