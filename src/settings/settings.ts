import type { Shape } from '../core/shape/census.js';
import type { Conventions } from '../core/store/conventions.js';
import type { StoreOptions } from '../core/store/store.js';
import type { SettingsValues } from './definition.js';
import { type Dialect, DIALECTS } from './dialects.js';

export type Settings = SettingsValues;

/** Injects the `Settings`. */
export const SETTINGS = Symbol('Settings');

export function dialectOf({ Api }: Settings): Dialect {
  return DIALECTS[Api.Dialect];
}

export function conventionsOf(settings: Settings, declaredShapes: ReadonlyMap<string, Shape> = new Map()): Conventions {
  const { DataStore, Api, Relations } = settings;
  const idFields = new Map(Object.entries(DataStore.IdFields));
  return {
    ...dialectOf(settings).customs,
    idFieldOf: (collection) => idFields.get(collection) ?? DataStore.IdField,
    foreignKeySuffix: Api.ForeignKeySuffix,
    relations: new Map(Object.entries(Relations).map(([child, keys]) => [child, new Map(Object.entries(keys))])),
    declaredShapes,
  };
}

/** Whether it can matter who is calling. */
export function isGuarded({ Authentication, Accounts, Access }: Settings): boolean {
  return Authentication.Enabled || Accounts.Enabled || Object.keys(Access).length > 0;
}

export function givesTokens(settings: Settings): boolean {
  const { Enabled, AuthenticationType, Users } = settings.Authentication;
  if (settings.Accounts.Enabled) return true;
  return Enabled ? AuthenticationType === 'token' : isGuarded(settings) && Users.length > 0;
}

/** The kinds of credentials that count. With accounts or rules alone no scheme has been chosen, and an operator may use any. */
export function schemesOf(settings: Settings): Readonly<Record<'token' | 'basic' | 'apikey', boolean>> {
  const { Enabled, AuthenticationType: scheme, Users, ApiKey } = settings.Authentication;
  return {
    token: givesTokens(settings),
    basic: Enabled ? scheme === 'basic' : isGuarded(settings) && Users.length > 0,
    apikey: Enabled ? scheme === 'apikey' : isGuarded(settings) && ApiKey !== '',
  };
}

/** A route setting as a path: `/api`, or nothing for the root. */
export function pathOfRoute(route: string): string {
  return `/${route}`.replace(/^\/+/, '/').replace(/\/$/, '');
}

export function storeLimitsOf({ Limits }: Settings): StoreOptions['limits'] {
  return { maxDepth: Limits.Depth, maxGrowthBytes: Limits.PatchGrowthBytes, regexMs: Limits.RegexMs };
}
