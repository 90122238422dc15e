import { quote } from '../core/errors.js';
import { didYouMean, findClosestName } from '../core/suggest.js';
import type { Settings } from '../settings/settings.js';

/**
 * Returns a warning for each resource that the settings name but the data lacks. This matters most for access rules,
 * because a rule with a misspelt name leaves the real resource unprotected.
 */
export function describeUnknownResources(settings: Settings, resources: readonly string[]): string[] {
  const { Access, Schemas, Relations, Aggregations, DataStore, Accounts } = settings;
  // The accounts collection may be missing until someone registers, so warn only if its name looks like a typo.
  const isAccountsNameMisspelt = Accounts.Enabled && didYouMean(Accounts.Collection, resources) !== undefined;
  const namesBySetting = {
    Access: Object.keys(Access),
    Schemas: Object.keys(Schemas),
    Relations: [...Object.keys(Relations), ...Object.values(Relations).flatMap((keys) => Object.values(keys))],
    Aggregations: Object.keys(Aggregations),
    'DataStore.IdFields': Object.keys(DataStore.IdFields),
    'Accounts.Collection': isAccountsNameMisspelt ? [Accounts.Collection] : [],
  };
  const validNames = Accounts.Enabled && !isAccountsNameMisspelt ? [...resources, Accounts.Collection] : resources;
  // An empty store gets its collections later. Check only the access rules, since a misspelt one protects nothing.
  const namesToCheck = resources.length > 0 ? namesBySetting : { Access: namesBySetting.Access };
  const warnings: string[] = [];
  for (const [setting, names] of Object.entries(namesToCheck)) {
    for (const name of new Set(names)) {
      if (validNames.includes(name)) continue;
      const nearest = findClosestName(name, validNames)?.name;
      const hint = nearest === undefined ? '' : ` The nearest is ${quote(nearest)}.`;
      warnings.push(`${setting} names ${quote(name)}, but the data has no such resource yet.${hint}`);
    }
  }
  return warnings;
}
