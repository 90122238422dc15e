import { Controller, Get } from '@nestjs/common';
import { VERSION } from '../../core/version.js';
import { SourceService } from '../../data/source.service.js';
import { Reply, uncachedReply } from '../../http/reply/reply.js';
import { SetRouteMetadata } from '../../http/route-metadata.js';
import { describeUptime } from './uptime.js';

@Controller()
@SetRouteMetadata({ skipsAuthGuard: true })
export class HealthController {
  readonly #startedAt = performance.now();

  constructor(private readonly sourceService: SourceService) {}

  @Get()
  async health(): Promise<Reply> {
    const isHealthy = await this.sourceService.isHealthy();
    const uptime = describeUptime(performance.now() - this.#startedAt);
    const report: Record<string, string> = isHealthy ? { status: 'Healthy', uptime } : { status: 'Unhealthy' };
    return uncachedReply({ ...report, version: VERSION }, 'health', isHealthy ? 200 : 503);
  }
}
