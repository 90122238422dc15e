import { startServer } from '../bootstrap/start.js';
import { SERVER_CALLER } from '../data/caller.js';
import { GenerateService } from '../data/generate/generate.service.js';
import { SnapshotService } from '../data/snapshot.service.js';
import { Authenticator } from '../http/authenticator.js';
import { connect } from './client/connect.js';
import { buildServerConfig } from './server-config.js';
import type { FakeServer, ServerOptions } from './types.js';

/** Starts a server. Several servers can run in one process. */
export async function createServer(options: ServerOptions = {}): Promise<FakeServer> {
  const extraOptionNames = ['port', 'host', 'cert', 'key'];
  const serverConfig = buildServerConfig(options, extraOptionNames);
  const server = await startServer(serverConfig, options);
  const { Admin, Authentication } = serverConfig.settings;
  // This header lets the returned client bypass the access rules.
  const headers = { Authorization: server.get(Authenticator).ownerAuthorization };
  return {
    ...connect(server.urls[0]!, { headers, adminRoute: Admin.Route, tokenRoute: Authentication.TokenRoute }),
    // The client's own `generate` and `reset` use admin routes, which `Api.RestOnly` turns off. These replacements call
    // the services directly, so they work with that setting too.
    generate: (counts, { seed } = {}) => server.get(GenerateService).generate(SERVER_CALLER, counts, seed),
    reset: () => server.get(SnapshotService).resetIfWritable(),
    close: () => server.close(),
  };
}
