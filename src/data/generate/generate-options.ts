import type { GenerateOptions } from '../../core/generate/generate-items.js';
import type { Settings } from '../../settings/settings.js';
import { PASSWORD_FIELD, ROLES_FIELD } from '../credentials/account-index.js';

export function buildGenerateOptions(
  { Accounts }: Settings,
  findSchema: GenerateOptions['findSchema'],
  counts: ReadonlyMap<string, number>,
  seed: number,
): GenerateOptions {
  return {
    counts,
    seed,
    findSchema,
    listOmittedFields: (name) =>
      Accounts.Enabled && name === Accounts.Collection ? [PASSWORD_FIELD, ROLES_FIELD] : [],
  };
}
