import { quote } from '../core/errors.js';
import { nearest } from '../core/suggest.js';
import type { Settings } from '../settings/settings.js';

/** Warnings for the settings that name a resource which the data lacks. A misspelt rule leaves the real resource open. */
export function describeUnknownResources(settings: Settings, resources: readonly string[]): string[] {
  const { Access, Schemas, Relations, Aggregations, DataStore, Accounts } = settings;
  const namesBySetting = {
    Access: Object.keys(Access),
    Schemas: Object.keys(Schemas),
    Relations: [...Object.keys(Relations), ...Object.values(Relations).flatMap((keys) => Object.values(keys))],
    Aggregations: Object.keys(Aggregations),
    'DataStore.IdFields': Object.keys(DataStore.IdFields),
  };
  // The first registration creates the collection of accounts.
  const known = Accounts.Enabled ? [...resources, Accounts.Collection] : resources;
  return Object.entries(namesBySetting).flatMap(([setting, names]) =>
    [...new Set(names)]
      .filter((name) => !known.includes(name))
      .map((name) => {
        const best = nearest(name, known)?.name;
        const hint = best === undefined ? '' : ` The nearest is ${quote(best)}.`;
        return `${setting} names ${quote(name)}, but the data has no such resource yet.${hint}`;
      }),
  );
}
