import type { Conventions } from '../core/store/ids.js';
import type { SettingsValues } from './definition.js';

export type Settings = SettingsValues;

/** Injects the `Settings`. */
export const SETTINGS = Symbol('Settings');

export function conventionsOf({ DataStore, Api }: Settings): Conventions {
  const idFields = new Map(Object.entries(DataStore.IdFields));
  return {
    idFieldOf: (collection) => idFields.get(collection) ?? DataStore.IdField,
    foreignKeySuffix: Api.ForeignKeySuffix,
  };
}

/** A route setting as a path: `/api`, or nothing for the root. */
export function pathOfRoute(route: string): string {
  return `/${route}`.replace(/^\/+/, '/').replace(/\/$/, '');
}
