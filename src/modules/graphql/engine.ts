import { printSchema } from 'graphql';
import type { Catalog } from '../../core/store/catalog.js';
import { ANONYMOUS, type Scope } from '../../data/caller.js';
import type { Door } from '../../data/door.js';
import type { Upgrade } from '../../http/connections.js';
import type { Gate } from '../../http/gate.js';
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

export interface Engine {
  answer(request: GraphqlRequest | GraphqlBatch, context: Omit<RequestContext, 'budget'>): Promise<GraphqlResponse>;
  upgrade(upgrade: Upgrade): Promise<void>;
  starterQuery(scope: Scope): Promise<string>;
  close(): Promise<void>;
}

interface Needs {
  readonly door: Door;
  readonly gate: Gate;
  readonly feed: ChangeFeed;
  readonly webSockets: WebSockets;
  readonly log: Log;
  readonly settings: Settings;
}

export function schemaTextOf(catalog: Catalog): string {
  return `${printSchema(schemaOf(modelOf(catalog)))}\n`;
}

export async function startEngine(needs: Needs): Promise<Engine> {
  const { door, webSockets, log, settings } = needs;
  const executor = new Executor(door, log, settings);
  const currentModel = async ({ sandbox }: Scope): Promise<Model> =>
    modelOf((await door.glimpse({ ...ANONYMOUS, sandbox })).catalog);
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
