import { Module } from '@nestjs/common';
import { SimulateInterceptor } from './simulate.interceptor.js';
import { Simulations } from './simulations.js';

export { Simulations };

/** This module is always loaded, since any request can ask for a delay or an error with a header. */
@Module({
  providers: [Simulations, SimulateInterceptor],
  exports: [Simulations],
})
export class SimulateModule {}
