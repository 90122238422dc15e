import { Controller, Get } from '@nestjs/common';
import { ApiIncludeEndpoint, ApiOperation, ApiResponse } from '@nestjs/swagger';
import { VERSION } from '../../core/version.js';
import { SourceService } from '../../data/source.service.js';
import { Public } from '../../http/decorators/route.decorators.js';
import { NO_SECURITY, objectWith, SERVER_TAG, TEXT } from '../../http/openapi.js';
import { Reply, createUncachedReply } from '../../http/reply/reply.js';
import { describeUptime } from './uptime.js';

@Controller()
@Public()
export class HealthController {
  readonly #startedAt = performance.now();

  constructor(private readonly sourceService: SourceService) {}

  @Get()
  @ApiIncludeEndpoint()
  @ApiOperation({ tags: [SERVER_TAG], operationId: 'health', summary: 'Check the health', ...NO_SECURITY })
  @ApiResponse({
    status: 200,
    description: 'Healthy.',
    schema: objectWith({ status: TEXT, uptime: TEXT, version: TEXT }),
  })
  async health(): Promise<Reply> {
    const isHealthy = await this.sourceService.isHealthy();
    const uptime = describeUptime(performance.now() - this.#startedAt);
    const report: Record<string, string> = isHealthy ? { status: 'Healthy', uptime } : { status: 'Unhealthy' };
    return createUncachedReply({ ...report, version: VERSION }, 'health', isHealthy ? 200 : 503);
  }
}
