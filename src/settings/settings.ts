import type { Shape } from '../core/shape/inference.js';
import type { Conventions } from '../core/store/conventions.js';
import type { StoreOptions } from '../core/store/store.js';
import { buildApiShape } from './api-shape.js';
import type { SettingsValues } from './definition.js';
import { type Dialect, DIALECTS, ID_RULES } from './dialects.js';

export type Settings = SettingsValues;

/** The injection token for `Settings`. */
export const SETTINGS = Symbol('Settings');

const dialectByApiSettings = new WeakMap<Settings['Api'], Dialect>();

function buildDialect(api: Settings['Api']): Dialect {
  const base = DIALECTS[api.Dialect];
  const { idRule, orphans } = base.dataBehavior;
  const shape = buildApiShape(api);
  return {
    ...base,
    shape,
    paging: shape.changesPaging ? 'range' : base.paging,
    notFoundBody: shape.envelopes.Error === undefined ? base.notFoundBody : undefined,
    respondsWithItem: api.WritesReturnItem ?? base.respondsWithItem,
    acceptsPlainPatch: api.PlainJsonPatch ?? base.acceptsPlainPatch,
    dataBehavior: {
      ...base.dataBehavior,
      idRule: { ...idRule, ...(api.NewIds && ID_RULES[api.NewIds]) },
      orphans: api.KeepOrphans ? 'kept' : orphans,
    },
  };
}

/**
 * Returns the dialect that `Api.Dialect` names, with the changes that the other `Api` settings make to it. It
 * throws a `StartError` if they are invalid.
 */
export function getDialect({ Api }: Settings): Dialect {
  let dialect = dialectByApiSettings.get(Api);
  if (!dialect) dialectByApiSettings.set(Api, (dialect = buildDialect(Api)));
  return dialect;
}

/** Collects the store's rules for ids, relations and timestamps. `declaredShapes` are the item types from schemas. */
export function buildConventions(
  settings: Settings,
  declaredShapes: ReadonlyMap<string, Shape> = new Map(),
): Conventions {
  const { DataStore, Api, Relations } = settings;
  const idFields = new Map(Object.entries(DataStore.IdFields));
  return {
    ...getDialect(settings).dataBehavior,
    getIdField: (collection) => idFields.get(collection) ?? DataStore.IdField,
    foreignKeySuffix: Api.ForeignKeySuffix,
    timestamps: { created: Api.Timestamps.Created, updated: Api.Timestamps.Updated },
    relations: new Map(Object.entries(Relations).map(([child, keys]) => [child, new Map(Object.entries(keys))])),
    declaredShapes,
  };
}

/**
 * Whether the caller's identity can matter: authentication, accounts, OpenID Connect or access rules are configured.
 */
export function hasAccessControl({ Authentication, Accounts, OpenId, Access }: Settings): boolean {
  return Authentication.Enabled || OpenId.Enabled || Accounts.Enabled || Object.keys(Access).length > 0;
}

/** Whether the operator-only routes can be called at all: either they are unprotected, or an operator is configured. */
export function isOperatorAccessPossible(settings: Settings): boolean {
  const { Users, ApiKey } = settings.Authentication;
  return !hasAccessControl(settings) || Users.length > 0 || ApiKey !== '';
}

export function issuesTokens(settings: Settings): boolean {
  const { Enabled, AuthenticationType, Users } = settings.Authentication;
  if (settings.Accounts.Enabled || settings.OpenId.Enabled) return true;
  return Enabled ? AuthenticationType === 'token' : hasAccessControl(settings) && Users.length > 0;
}

/**
 * Returns the accepted authentication schemes. If `Authentication.Enabled` is set, its type chooses the scheme.
 * Accounts and OpenID Connect always add tokens. With only accounts, OpenID Connect or access rules, every scheme that
 * has credentials configured is accepted.
 */
export function getAuthSchemes(settings: Settings): Readonly<Record<'token' | 'basic' | 'apikey', boolean>> {
  const { Enabled, AuthenticationType: scheme, Users, ApiKey } = settings.Authentication;
  return {
    token: issuesTokens(settings),
    basic: Enabled ? scheme === 'basic' : hasAccessControl(settings) && Users.length > 0,
    apikey: Enabled ? scheme === 'apikey' : hasAccessControl(settings) && ApiKey !== '',
  };
}

/** Converts a route setting to a path such as `/api`. The root becomes an empty string. */
export function routeToPath(route: string): string {
  return `/${route}`.replace(/^\/+/, '/').replace(/\/$/, '');
}

export function getStoreLimits({ Limits }: Settings): StoreOptions['limits'] {
  return { maxDepth: Limits.Depth, maxGrowthBytes: Limits.PatchGrowthBytes, regexMs: Limits.RegexMs };
}
