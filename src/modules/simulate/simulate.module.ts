import { Module } from '@nestjs/common';
import { SimulateInterceptor } from './simulate.interceptor.js';
import { SimulationService } from './simulation.service.js';

export { SimulationService };

/** This module is always loaded, since any request can ask for a delay or an error with a header. */
@Module({ providers: [SimulationService, SimulateInterceptor], exports: [SimulationService] })
export class SimulateModule {}
