import { type DynamicModule, Module } from '@nestjs/common';
import { ApiModule } from '../api/api.module.js';
import { PublishedContract } from '../../http/routing/published-contract.js';
import { ContractRoutes } from './contract-routes.js';
import { Contract } from './contract.js';
import { CollectionHandler } from './collection-handler.js';

export { Contract };

@Module({})
export class ContractModule {
  static forRoot(contract: Contract): DynamicModule {
    const published: PublishedContract = { document: contract.document.root, base: contract.base };
    return {
      module: ContractModule,
      global: true,
      imports: [ApiModule],
      providers: [
        { provide: Contract, useValue: contract },
        { provide: PublishedContract, useValue: published },
        CollectionHandler,
        ContractRoutes,
      ],
      exports: [PublishedContract],
    };
  }
}
