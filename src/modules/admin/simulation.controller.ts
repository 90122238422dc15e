import { Controller, Get, Put, UseGuards } from '@nestjs/common';
import type { Json } from '../../core/json/value.js';
import type { Caller } from '../../data/caller.js';
import { CurrentCaller, JsonBody } from '../../http/decorators/param.decorators.js';
import { OperatorOrSandboxGuard } from '../../http/permission.guards.js';
import { type Reply, createUncachedReply } from '../../http/reply/reply.js';
import { SimulationService } from '../simulate/simulate.module.js';

@Controller('simulate')
@UseGuards(OperatorOrSandboxGuard)
export class SimulationController {
  constructor(private readonly simulationService: SimulationService) {}

  @Get()
  read(@CurrentCaller() caller: Caller): Reply {
    return createUncachedReply(this.simulationService.get(caller).rules as Json, 'simulation');
  }

  @Put()
  replace(@CurrentCaller() caller: Caller, @JsonBody() rules: Json): Reply {
    this.simulationService.replace(caller, rules);
    return this.read(caller);
  }
}
