import type { DynamicModule } from '@nestjs/common';
import type { DataOptions } from '../data/open-data.js';
import { PublishedContract } from '../http/routing/published-contract.js';
import type { Settings } from '../settings/settings.js';

interface BaseConfig {
  readonly settings: Settings;
  readonly data: DataOptions;
  readonly ownFiles: readonly string[];
  readonly onWarning: (message: string) => void;
}

/**
 * Loads the OpenAPI contract, if one is configured, and merges it into the config. Call it before the data is opened,
 * since the contract defines collections, their id fields and their initial items.
 */
export async function withContract<T extends BaseConfig>(
  serverConfig: T,
): Promise<{ serverConfig: T; modules: DynamicModule[]; contract?: PublishedContract }> {
  const { settings, data, ownFiles, onWarning: warn } = serverConfig;
  if (settings.OpenApi.File === undefined) return { serverConfig, modules: [] };
  const { Contract, ContractModule } = await import('../modules/contract/contract.module.js');
  const contract = new Contract(settings.OpenApi.File, settings, { encoding: data.encoding, warn });
  const IdFields = {
    ...settings.DataStore.IdFields,
    ...Object.fromEntries(contract.collections.map(({ name, idField }) => [name, idField])),
  };
  return {
    contract: contract.published,
    modules: [ContractModule.for(contract)],
    serverConfig: {
      ...serverConfig,
      settings: { ...settings, DataStore: { ...settings.DataStore, IdFields } },
      data: { ...data, defaults: contract.defaults },
      ownFiles: [...ownFiles, ...contract.document.files],
    },
  };
}
