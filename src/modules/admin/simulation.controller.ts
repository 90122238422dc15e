import { Controller, Get, Put, Req } from '@nestjs/common';
import type { Request } from 'express';
import type { Json } from '../../core/json/value.js';
import { AccessRules } from '../../data/access-rules.js';
import { BodyReader } from '../../http/body/body-reader.js';
import { type Reply, uncachedReply } from '../../http/reply/reply.js';
import { getCaller } from '../../http/request-caller.js';
import { Simulations } from '../simulate/simulate.module.js';

@Controller('simulate')
export class SimulationController {
  constructor(
    private readonly accessRules: AccessRules,
    private readonly bodyReader: BodyReader,
    private readonly simulations: Simulations,
  ) {}

  @Get()
  read(@Req() req: Request): Reply {
    this.accessRules.requireOperatorOrSandbox(getCaller(req));
    return uncachedReply(this.simulations.get(getCaller(req)).rules as Json, 'simulation');
  }

  @Put()
  async replace(@Req() req: Request): Promise<Reply> {
    this.accessRules.requireOperatorOrSandbox(getCaller(req));
    this.simulations.replace(getCaller(req), await this.bodyReader.readValue(req));
    return this.read(req);
  }
}
