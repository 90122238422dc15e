import { Controller, Delete, Get, Param, Put, UseGuards } from '@nestjs/common';
import type { Json } from '../../core/json/value.js';
import { AccessRules } from '../../data/access-rules.js';
import type { Caller } from '../../data/caller.js';
import { CurrentCaller, JsonBody } from '../../http/decorators/param.decorators.js';
import { OperatorOrSandboxGuard, WritableGuard } from '../../http/permission.guards.js';
import { createUncachedReply, Reply } from '../../http/reply/reply.js';
import { MocksLoader } from './mocks-loader.js';

/** The admin routes that list, add, replace and remove mocks while the server runs. */
@Controller('mocks')
@UseGuards(OperatorOrSandboxGuard)
export class MocksController {
  constructor(
    private readonly loader: MocksLoader,
    private readonly accessRules: AccessRules,
  ) {}

  @Get()
  async list(@CurrentCaller() caller: Caller): Promise<Reply> {
    // The dashboard calls this route even if there are no mocks. Listing must not load the engine, because a loaded
    // engine is asked to match every request.
    const mocks = this.loader.hasStarted ? await (await this.loader.get()).list(caller) : [];
    // A mock from a file, an option or the data may contain secrets, such as its `fetch` headers. So a caller who is
    // not an operator sees only the mocks that were added through an admin route.
    return createUncachedReply(
      this.accessRules.hasOperatorRights(caller) ? mocks : mocks.filter(({ origin }) => origin === 'admin'),
      'mocks',
    );
  }

  @Put(':id')
  @UseGuards(WritableGuard)
  async put(@CurrentCaller() caller: Caller, @Param('id') id: string, @JsonBody() mock: Json): Promise<Reply> {
    const engine = await this.loader.get();
    const isUntrusted = !this.accessRules.hasOperatorRights(caller);
    const { summary, isNew } = await engine.put(caller, id, mock, { isUntrusted });
    return createUncachedReply(summary, 'mock', isNew ? 201 : 200);
  }

  @Delete(':id')
  @UseGuards(WritableGuard)
  async remove(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<Reply> {
    await (await this.loader.get()).remove(caller, id);
    return new Reply(204);
  }
}
