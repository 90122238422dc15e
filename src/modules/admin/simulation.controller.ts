import { Controller, Get, Put, Req } from '@nestjs/common';
import type { Request } from 'express';
import type { Json } from '../../core/json/value.js';
import { DataService } from '../../data/data.service.js';
import { BodyReader } from '../../http/body/body-reader.js';
import { type Reply, uncachedReply } from '../../http/reply/reply.js';
import { getCaller } from '../../http/request-caller.js';
import { Simulations } from '../simulate/simulate.module.js';

@Controller('simulate')
export class SimulationController {
  constructor(
    private readonly dataService: DataService,
    private readonly bodies: BodyReader,
    private readonly simulations: Simulations,
  ) {}

  @Get()
  read(@Req() req: Request): Reply {
    this.dataService.requireOperatorOrSandbox(getCaller(req));
    return uncachedReply(this.simulations.get(getCaller(req)).rules as Json, 'simulation');
  }

  @Put()
  async replace(@Req() req: Request): Promise<Reply> {
    this.dataService.requireOperatorOrSandbox(getCaller(req));
    this.simulations.replace(getCaller(req), await this.bodies.value(req));
    return this.read(req);
  }
}
