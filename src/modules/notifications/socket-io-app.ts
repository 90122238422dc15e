import type { IncomingMessage, ServerResponse } from 'node:http';
import { Module } from '@nestjs/common';
import type { ModuleRef } from '@nestjs/core';
import { IoAdapter } from '@nestjs/platform-socket.io';
import type { Server, ServerOptions } from 'socket.io';
import { Authenticator } from '../../http/authenticator.js';
import { Connections, type Upgrade } from '../../http/connections.js';
import { Log } from '../../http/logging/log.js';
import { createChildApp } from '../../http/nest-apps.js';
import { routeToPath, type Settings } from '../../settings/settings.js';
import { ChangeFeedService } from './change-feed.service.js';
import { UpdatesGateway } from './updates.gateway.js';

export interface SocketIoApp {
  handleRequest(req: IncomingMessage, res: ServerResponse): void;
  handleUpgrade(upgrade: Upgrade): void;
  close(): Promise<void>;
}

/** This is socket.io's default ping timeout, which gives a busy client time to respond. */
const MAX_PING_TIMEOUT_MS = 20_000;

@Module({ providers: [UpdatesGateway] })
class UpdatesModule {}

/**
 * Nest cannot add a gateway to a running application. So `UpdatesGateway` runs in a child application, which shares the
 * main application's providers.
 */
export async function startSocketIo(moduleRef: ModuleRef, { Events }: Settings): Promise<SocketIoApp> {
  const providers = [Authenticator, ChangeFeedService, Connections, Log].map((provide) => ({
    provide,
    useValue: moduleRef.get<unknown>(provide, { strict: false }),
  }));
  const app = await createChildApp({ module: UpdatesModule, providers });
  const options: Partial<ServerOptions> = {
    path: routeToPath(Events.SocketIoRoute),
    addTrailingSlash: false,
    serveClient: false,
    pingInterval: Events.HeartbeatMs,
    pingTimeout: Math.min(MAX_PING_TIMEOUT_MS, Events.HeartbeatMs),
  };
  class ConfiguredAdapter extends IoAdapter {
    override createIOServer(port: number): Server {
      return super.createIOServer(port, options as ServerOptions);
    }
  }
  await app.useWebSocketAdapter(new ConfiguredAdapter(app)).init();
  const server = app.getHttpServer();
  return {
    handleRequest: (req, res) => server.emit('request', req, res),
    handleUpgrade: ({ req, socket, head }) => server.emit('upgrade', req, socket, head),
    close: () => app.close(),
  };
}
