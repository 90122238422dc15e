import { Controller, type PipeTransform, Post, UseGuards } from '@nestjs/common';
import { Problem, quote } from '../../core/errors.js';
import type { Json } from '../../core/json/value.js';
import { requireObject } from '../../core/store/plan/bodies.js';
import type { Caller } from '../../data/caller.js';
import { GenerateService } from '../../data/generate.service.js';
import { CurrentCaller, JsonBody, QueryParams } from '../../http/decorators/param.decorators.js';
import { YieldsToUser } from '../../http/decorators/route.decorators.js';
import { OperatorOrSandboxGuard, WritableGuard } from '../../http/permission.guards.js';
import { createUncachedReply, type Reply } from '../../http/reply/reply.js';
import { SANDBOX_PARAMETER } from '../../http/sandbox.js';
import type { Parameter } from '../../http/url.js';

/** Reads `?seed=`, which is the route's only parameter. */
class SeedPipe implements PipeTransform<Parameter[], number | undefined> {
  transform(query: Parameter[]): number | undefined {
    let seed: number | undefined;
    for (const { name, value } of query) {
      if (name === SANDBOX_PARAMETER) continue;
      if (name !== 'seed') {
        throw new Problem('invalid_query', `There is no parameter ${quote(name)}.`, {
          hint: 'Send the counts as the body, such as {"users": 100}.',
        });
      }
      if (!/^\d{1,15}$/.test(value))
        throw new Problem('invalid_query', `The seed must be a whole number, not ${quote(value)}.`);
      seed = Number(value);
    }
    return seed;
  }
}

@Controller('generate')
@UseGuards(OperatorOrSandboxGuard, WritableGuard)
@YieldsToUser()
export class GenerateController {
  constructor(private readonly generateService: GenerateService) {}

  @Post()
  async generate(
    @CurrentCaller() caller: Caller,
    @JsonBody() counts: Json,
    @QueryParams(new SeedPipe()) seed?: number,
  ): Promise<Reply> {
    const report = await this.generateService.generate(caller, requireObject(counts, 'The body'), seed);
    return createUncachedReply(report, 'generated');
  }
}
