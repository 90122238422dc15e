import type { DynamicModule } from '@nestjs/common';
import type { ServerConfig } from './config.js';

/**
 * Loads the OpenAPI contract, if one is configured, and merges it into the config. Call it before the data is opened,
 * since the contract defines collections, their id fields and their initial items.
 */
export async function withContract(
  config: ServerConfig,
): Promise<{ config: ServerConfig; contractModules: DynamicModule[] }> {
  const { settings, data, configFiles, onWarning: warn } = config;
  if (settings.OpenApi.File === undefined) return { config, contractModules: [] };
  const { Contract, ContractModule } = await import('../modules/contract/contract.module.js');
  const contract = new Contract(settings.OpenApi.File, settings, { encoding: data.encoding, warn });
  const IdFields = { ...settings.DataStore.IdFields, ...contract.idFields };
  return {
    contractModules: [ContractModule.forRoot(contract)],
    config: {
      ...config,
      settings: { ...settings, DataStore: { ...settings.DataStore, IdFields } },
      data: { ...data, ...contract.dataOptions },
      configFiles: [...configFiles, ...contract.document.files],
    },
  };
}
