import { startServer } from '../bootstrap/start.js';
import { SERVER_CALLER } from '../data/caller.js';
import { GenerateService } from '../data/generate/generate.service.js';
import { SnapshotService } from '../data/snapshot.service.js';
import { buildServerConfig } from './server-config.js';
import type { FakeServer, ServerOptions } from './types.js';

/** Starts a server. Several servers can run in one process. */
export async function createServer(options: ServerOptions = {}): Promise<FakeServer> {
  const server = await startServer(buildServerConfig(options, ['port', 'host', 'cert', 'key']), options);
  return {
    url: server.urls[0]!,
    generate: (counts, { seed } = {}) => server.get(GenerateService).generate(SERVER_CALLER, counts, seed),
    reset: () => server.get(SnapshotService).resetIfWritable(),
    close: () => server.close(),
  };
}
