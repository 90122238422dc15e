import type { GenerateOptions } from '../../core/generate/generate-items.js';
import type { Settings } from '../../settings/settings.js';
import { PASSWORD, ROLES } from '../credentials/account-index.js';
import type { ItemSchemas } from '../item-schemas.js';

export function buildGenerateOptions(
  { Accounts }: Settings,
  schemas: ItemSchemas | undefined,
  counts: ReadonlyMap<string, number>,
  seed: number,
): GenerateOptions {
  return {
    counts,
    seed,
    findSchema: (name) => schemas?.find(name),
    listOmittedFields: (name) => (Accounts.Enabled && name === Accounts.Collection ? [PASSWORD, ROLES] : []),
  };
}
