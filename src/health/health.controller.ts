import { Controller, Get } from '@nestjs/common';
import { VERSION } from '../core/version.js';
import { Door } from '../data/door.js';
import { Content, Reply } from '../http/reply.js';
import { WithTraits } from '../http/traits.js';
import { describeUptime } from './uptime.js';

@Controller()
@WithTraits({ isOpen: true })
export class HealthController {
  readonly #startedAt = performance.now();

  constructor(private readonly door: Door) {}

  @Get()
  async health(): Promise<Reply> {
    const isHealthy = await this.door.isHealthy();
    const uptime = describeUptime(performance.now() - this.#startedAt);
    const report: Record<string, string> = isHealthy ? { status: 'Healthy', uptime } : { status: 'Unhealthy' };
    return new Reply(isHealthy ? 200 : 503, new Content({ ...report, version: VERSION }, 'health'), {
      'Cache-Control': 'no-store',
    });
  }
}
