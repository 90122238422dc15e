import { Controller, Post, UseGuards } from '@nestjs/common';
import { Problem } from '../../core/errors.js';
import type { Json } from '../../core/json/value.js';
import { requireObject } from '../../core/store/plan/bodies.js';
import type { Caller } from '../../data/caller.js';
import { GenerateService } from '../../data/generate/generate.service.js';
import { ImportService } from '../../data/import.service.js';
import { CurrentCaller, JsonBody, PlainReq, QueryParams } from '../../http/decorators/param.decorators.js';
import { YieldsToUser } from '../../http/decorators/route.decorators.js';
import { OperatorGuard, OperatorOrSandboxGuard, WritableGuard } from '../../http/permission.guards.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { createUncachedReply, type Reply } from '../../http/reply/reply.js';
import { QueryPipe } from './query.pipe.js';

const GENERATE_QUERY_PIPE = new QueryPipe({ seed: { pattern: /^\d{1,15}$/, expected: 'a whole number' } });
const IMPORT_QUERY_PIPE = new QueryPipe({
  file: { pattern: /^[^/\\\p{Control}]{1,255}$/u, expected: 'a file name without a folder' },
  mode: { pattern: /^(?:add|replace)$/, expected: 'add or replace' },
  encoding: { pattern: /^[\w:.-]{1,40}$/, expected: 'a label such as windows-1252' },
});

/** The admin routes that add items to collections, by generating them or by importing a file. */
@Controller()
@YieldsToUser()
export class GenerateImportController {
  constructor(
    private readonly generateService: GenerateService,
    private readonly importService: ImportService,
  ) {}

  @Post('generate')
  @UseGuards(OperatorOrSandboxGuard, WritableGuard)
  async generate(
    @CurrentCaller() caller: Caller,
    @JsonBody() counts: Json,
    @QueryParams(GENERATE_QUERY_PIPE) { seed }: { seed?: string },
  ): Promise<Reply> {
    const report = await this.generateService.generate(
      caller,
      requireObject(counts, 'The body'),
      seed === undefined ? undefined : Number(seed),
    );
    return createUncachedReply(report, 'generated');
  }

  @Post('import')
  @UseGuards(OperatorGuard, WritableGuard)
  async import(
    @PlainReq() { caller, body }: PlainRequest,
    @QueryParams(IMPORT_QUERY_PIPE)
    { file, mode = 'add', encoding }: { file?: string; mode?: 'add' | 'replace'; encoding?: string },
  ): Promise<Reply> {
    const bytes = file === undefined || body.isMultipart ? undefined : await body.readBytes();
    if (file === undefined || !bytes) {
      throw new Problem('invalid_body', 'Send the content of a file as the body, and its name as ?file=.', {
        hint: 'For example: curl --data-binary @stock.csv "URL?file=stock.csv"',
      });
    }
    return createUncachedReply(
      await this.importService.import(caller, bytes, { fileName: file, mode, encoding }),
      'import',
    );
  }
}
