import { type DynamicModule, Module } from '@nestjs/common';
import { PublishedContract } from '../../http/routing/published-contract.js';
import { ApiModule } from '../api/api.module.js';
import { ContractRoutes } from './contract-routes.js';
import { Contract } from './contract.js';
import { ItemPresenter } from './responses/item-presenter.js';
import { Responder } from './responses/responder.js';
import { ReadService } from './state/read.service.js';
import { WriteService } from './state/write.service.js';
import { Validator } from './validation/validator.js';

export { Contract };

@Module({
  imports: [ApiModule],
  providers: [ContractRoutes, ItemPresenter, ReadService, Responder, Validator, WriteService],
})
export class ContractModule {
  static forRoot(contract: Contract): DynamicModule {
    return {
      module: ContractModule,
      global: true,
      providers: [
        { provide: Contract, useValue: contract },
        { provide: PublishedContract, useValue: contract.published },
      ],
      exports: [PublishedContract],
    };
  }
}
