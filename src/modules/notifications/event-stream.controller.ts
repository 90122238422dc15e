import { Controller, Get, Inject, Req, Res } from '@nestjs/common';
import type { Request, Response } from 'express';
import { Authenticator, readSocketCredentials } from '../../http/authenticator.js';
import { Connections } from '../../http/connections.js';
import { Public } from '../../http/decorators/route.decorators.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { ChangeFeedService, parseCollectionFilter } from './change-feed.service.js';

/** `Cache-Control` and `X-Accel-Buffering` stop proxies from buffering events. */
const HEADERS = {
  'Content-Type': 'text/event-stream',
  'Cache-Control': 'no-cache, no-transform',
  'X-Accel-Buffering': 'no',
};

/** Streams changes as server-sent events. The controller checks credentials itself, because they may be in the URL. */
@Controller()
@Public()
export class EventStreamController {
  constructor(
    private readonly authenticator: Authenticator,
    private readonly feedService: ChangeFeedService,
    private readonly connections: Connections,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  @Get()
  async stream(@Req() req: Request, @Res() res: Response): Promise<void> {
    const session = await this.authenticator.authenticateConnection(readSocketCredentials(req));
    const includesCollection = parseCollectionFilter(req.url);
    // Load other replicas' earlier writes now, so that the client does not receive them as new changes.
    await this.feedService.refreshData(session);
    res.writeHead(200, HEADERS);
    if (req.method === 'HEAD' || res.destroyed) return void res.end();

    const end = (): void => {
      cleanUp();
      // `res.end()` would wait for a client that has stopped reading.
      if (res.writableLength > 0) res.destroy();
      else res.end();
    };
    const heartbeat = setInterval(() => res.write(': alive\n\n'), this.settings.Events.HeartbeatMs);
    const disposers = [
      (): void => clearInterval(heartbeat),
      // The stream ends when the credentials expire or are logged out, or when the sandbox is deleted.
      session.watch(end),
      this.connections.onStop(end),
      this.feedService.subscribe(session, {
        includesCollection,
        send: (notifications) => res.write(notifications.map(({ json }) => `data: ${json}\n\n`).join('')),
        unsentBytes: () => res.writableLength,
        disconnect: end,
      }),
    ];
    const cleanUp = (): void => disposers.forEach((dispose) => dispose());
    res.once('close', cleanUp).write(': connected\n\n');
  }
}
