import { Controller, Delete, Get, Param, Put, Req } from '@nestjs/common';
import type { Request } from 'express';
import { DataService } from '../../data/data.service.js';
import { AccessRules } from '../../data/access-rules.js';
import { BodyReader } from '../../http/body/body-reader.js';
import { Reply, uncachedReply } from '../../http/reply/reply.js';
import { getCaller } from '../../http/request-caller.js';
import type { MockEngine } from './engine.js';
import { MocksLoader } from './mocks-loader.js';

@Controller('mocks')
export class MocksController {
  constructor(
    private readonly dataService: DataService,
    private readonly accessRules: AccessRules,
    private readonly loader: MocksLoader,
    private readonly bodyReader: BodyReader,
  ) {}

  @Get()
  async list(@Req() req: Request): Promise<Reply> {
    this.accessRules.requireOperator(getCaller(req));
    // The dashboard calls this route. Listing must not load the engine, which would then check every request.
    return uncachedReply(this.loader.isInUse ? await (await this.loader.get()).list(getCaller(req)) : [], 'mocks');
  }

  @Put(':id')
  async put(@Req() req: Request, @Param('id') id: string): Promise<Reply> {
    const { summary, isNew } = await (
      await this.#getEngineForWrite(req)
    ).put(getCaller(req), id, await this.bodyReader.readValue(req));
    return uncachedReply(summary, 'mock', isNew ? 201 : 200);
  }

  @Delete(':id')
  async remove(@Req() req: Request, @Param('id') id: string): Promise<Reply> {
    await (await this.#getEngineForWrite(req)).remove(getCaller(req), id);
    return new Reply(204);
  }

  #getEngineForWrite(req: Request): Promise<MockEngine> {
    this.accessRules.requireOperator(getCaller(req));
    this.dataService.requireWritable(getCaller(req));
    return this.loader.get();
  }
}
