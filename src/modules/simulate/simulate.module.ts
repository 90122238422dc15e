import { Module } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { SimulateInterceptor } from './simulate.interceptor.js';
import { Simulations } from './simulations.js';

export { Simulations };

/** Always on, since any request may ask for a delay or an error by itself. */
@Module({
  providers: [Simulations, { provide: APP_INTERCEPTOR, useClass: SimulateInterceptor }],
  exports: [Simulations],
})
export class SimulateModule {}
