import { All, Controller, Get, Inject, type OnModuleDestroy, Req, Res } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import type { Request, Response } from 'express';
import { Lazy } from '../../core/lazy.js';
import { requireAllowedOrigin } from '../../data/caller.js';
import { sendAsset } from '../../http/assets.js';
import { Connections, createShuttingDownError } from '../../http/connections.js';
import { Public } from '../../http/decorators/route.decorators.js';
import { getCaller } from '../../http/request-caller.js';
import { routeToPath, type Settings, SETTINGS } from '../../settings/settings.js';
import type { SocketIoApp } from './socket-io-app.js';

/** Forwards requests to socket.io, which loads on first use. `UpdatesGateway` checks the credentials. */
@Controller()
@Public()
export class SocketIoController implements OnModuleDestroy {
  readonly #app: Lazy<SocketIoApp>;

  constructor(
    moduleRef: ModuleRef,
    private readonly connections: Connections,
    @Inject(SETTINGS) settings: Settings,
  ) {
    this.#app = new Lazy(async () => (await import('./socket-io-app.js')).startSocketIo(moduleRef, settings));
    connections.registerHandler(routeToPath(settings.Events.SocketIoRoute), async (upgrade) =>
      (await this.#app.get()).handleUpgrade(upgrade),
    );
  }

  @Get(['socket.io.js', 'socket.io.min.js'])
  serveClientScript(@Res() res: Response): Promise<void> {
    return sendAsset(res, 'socket.io', 'socket.io.min.js');
  }

  @All()
  async handleLongPolling(@Req() req: Request, @Res() res: Response): Promise<void> {
    requireAllowedOrigin(getCaller(req));
    // During shutdown, the sessions are already closed. A new one would stay open, and its next poll would hang.
    if (this.connections.stopping.aborted) throw createShuttingDownError();
    (await this.#app.get()).handleRequest(req, res);
  }

  async onModuleDestroy(): Promise<void> {
    await (await this.#app.getIfStarted())?.close();
  }
}
