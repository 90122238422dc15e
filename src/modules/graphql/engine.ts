import { printSchema } from 'graphql';
import type { SchemaCatalog } from '../../core/store/catalog.js';
import { ANONYMOUS, type Scope } from '../../data/caller.js';
import type { DataService } from '../../data/data.service.js';
import type { SandboxService } from '../../data/sandbox.service.js';
import type { Upgrade } from '../../http/connections.js';
import type { Authenticator } from '../../http/authenticator.js';
import type { Log } from '../../http/logging/log.js';
import type { WebSockets } from '../../http/web-sockets.js';
import type { ChangeFeed } from '../notifications/notifications.module.js';
import type { Settings } from '../../settings/settings.js';
import { type RequestContext, startApollo } from './apollo.js';
import { runBatch } from './batch.js';
import { Budget } from './execution/budget.js';
import { Executor } from './execution/executor.js';
import type { GraphqlBatch, GraphqlRequest } from './graphql-request.js';
import type { GraphqlResponse } from './graphql-response.js';
import { getGraphqlSchema } from './schema/build-schema.js';
import { getGraphqlModel } from './schema/infer-model.js';
import type { Model } from './schema/model.js';
import { buildStarterQuery } from './schema/starter-query.js';
import { GraphqlSocket } from './graphql-socket.js';

/** The part of the GraphQL module that needs the `graphql` package. `GraphqlLoader` loads it on first use. */
export interface Engine {
  execute(request: GraphqlRequest | GraphqlBatch, context: Omit<RequestContext, 'budget'>): Promise<GraphqlResponse>;
  upgrade(upgrade: Upgrade): Promise<void>;
  getStarterQuery(scope: Scope): Promise<string>;
  close(): Promise<void>;
}

interface EngineDependencies {
  readonly dataService: DataService;
  readonly sandboxService: SandboxService;
  readonly authenticator: Authenticator;
  readonly feed: ChangeFeed;
  readonly webSockets: WebSockets;
  readonly log: Log;
  readonly settings: Settings;
}

export function printCatalogSchema(catalog: SchemaCatalog): string {
  return `${printSchema(getGraphqlSchema(getGraphqlModel(catalog)))}\n`;
}

export async function startEngine(dependencies: EngineDependencies): Promise<Engine> {
  const { dataService, webSockets, log, settings } = dependencies;
  const executor = new Executor(dataService, log, settings);
  const getCurrentModel = async ({ sandbox }: Scope): Promise<Model> =>
    getGraphqlModel((await dataService.readAllowingAnonymous({ ...ANONYMOUS, sandbox })).catalog);
  const apollo = await startApollo(executor, getGraphqlSchema(await getCurrentModel({})), settings);
  return {
    execute(request, context) {
      const run = (one: GraphqlRequest, budget: Budget): Promise<GraphqlResponse> =>
        apollo.execute(one, { ...context, budget });
      return 'size' in request ? runBatch(request, settings.Limits, run) : run(request, new Budget(settings.Limits));
    },
    close: () => apollo.close(),
    upgrade: (upgrade) =>
      webSockets.accept(upgrade, (socket) =>
        new GraphqlSocket(socket, upgrade.req, { ...dependencies, executor }).serve(),
      ),
    getStarterQuery: async (scope) => buildStarterQuery(await getCurrentModel(scope)),
  };
}
