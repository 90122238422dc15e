import { Controller, Delete, Get, Param, Put, Req } from '@nestjs/common';
import type { Request } from 'express';
import { DataService } from '../../data/data.service.js';
import { BodyReader } from '../../http/body/body-reader.js';
import { Reply, uncached } from '../../http/reply/reply.js';
import { callerOf } from '../../http/request-caller.js';
import type { MockEngine } from './engine.js';
import { MocksLoader } from './mocks-loader.js';

@Controller('mocks')
export class MocksController {
  constructor(
    private readonly dataService: DataService,
    private readonly loader: MocksLoader,
    private readonly bodies: BodyReader,
  ) {}

  @Get()
  async list(@Req() req: Request): Promise<Reply> {
    this.dataService.requireOperator(callerOf(req));
    // The dashboard calls this route. Listing must not load the engine, which would then check every request.
    return uncached(this.loader.isInUse ? await (await this.loader.get()).list(callerOf(req)) : [], 'mocks');
  }

  @Put(':id')
  async put(@Req() req: Request, @Param('id') id: string): Promise<Reply> {
    const { summary, isNew } = await (await this.#engineFor(req)).put(callerOf(req), id, await this.bodies.value(req));
    return uncached(summary, 'mock', isNew ? 201 : 200);
  }

  @Delete(':id')
  async remove(@Req() req: Request, @Param('id') id: string): Promise<Reply> {
    await (await this.#engineFor(req)).remove(callerOf(req), id);
    return new Reply(204);
  }

  #engineFor(req: Request): Promise<MockEngine> {
    this.dataService.requireOperator(callerOf(req));
    this.dataService.requireWritable(callerOf(req));
    return this.loader.get();
  }
}
