import { printSchema } from 'graphql';
import type { SchemaCatalog } from '../../core/store/catalog.js';
import { ANONYMOUS, type Scope } from '../../data/caller.js';
import type { DataService } from '../../data/data.service.js';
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
import { schemaOf } from './schema/build-schema.js';
import { modelOf } from './schema/infer-model.js';
import type { Model } from './schema/model.js';
import { starterQueryOf } from './schema/starter-query.js';
import { GraphqlSocket } from './graphql-socket.js';

/** The part of the GraphQL module that needs the `graphql` package. `GraphqlLoader` loads it on first use. */
export interface Engine {
  answer(request: GraphqlRequest | GraphqlBatch, context: Omit<RequestContext, 'budget'>): Promise<GraphqlResponse>;
  upgrade(upgrade: Upgrade): Promise<void>;
  starterQuery(scope: Scope): Promise<string>;
  close(): Promise<void>;
}

interface MockDependencies {
  readonly dataService: DataService;
  readonly authenticator: Authenticator;
  readonly feed: ChangeFeed;
  readonly webSockets: WebSockets;
  readonly log: Log;
  readonly settings: Settings;
}

export function schemaTextOf(catalog: SchemaCatalog): string {
  return `${printSchema(schemaOf(modelOf(catalog)))}\n`;
}

export async function startEngine(needs: MockDependencies): Promise<Engine> {
  const { dataService, webSockets, log, settings } = needs;
  const executor = new Executor(dataService, log, settings);
  const currentModel = async ({ sandbox }: Scope): Promise<Model> =>
    modelOf((await dataService.readAllowingAnonymous({ ...ANONYMOUS, sandbox })).catalog);
  const apollo = await startApollo(executor, schemaOf(await currentModel({})), settings);
  return {
    answer(request, context) {
      const run = (one: GraphqlRequest, budget: Budget): Promise<GraphqlResponse> =>
        apollo.answer(one, { ...context, budget });
      return 'size' in request ? runBatch(request, settings.Limits, run) : run(request, new Budget(settings.Limits));
    },
    close: () => apollo.close(),
    upgrade: (upgrade) =>
      webSockets.accept(upgrade, (socket) => new GraphqlSocket(socket, upgrade.req, { ...needs, executor }).serve()),
    starterQuery: async (scope) => starterQueryOf(await currentModel(scope)),
  };
}
