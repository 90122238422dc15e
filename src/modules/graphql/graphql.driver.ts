import { ApolloServer } from '@apollo/server';
import { ApolloDriver, type ApolloDriverConfig } from '@nestjs/apollo';
import { Inject, Injectable } from '@nestjs/common';
import { type LazyModuleLoader, ModulesContainer } from '@nestjs/core';
import { GraphQLModule } from '@nestjs/graphql';
import { GraphQLError, type GraphQLFormattedError, type GraphQLSchema } from 'graphql';
import { getField, type JsonObject } from '../../core/json/value.js';
import { ANONYMOUS, type Scope, SHARED_SCOPE } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { Authenticator } from '../../http/authenticator.js';
import type { Upgrade } from '../../http/connections.js';
import { Log } from '../../http/logging/log.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { WebSockets } from '../../http/web-sockets.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { ChangeFeedService, NotificationsModule } from '../notifications/notifications.module.js';
import { buildApolloOptions, createGateway, type RequestContext } from './apollo-options.js';
import { runBatch } from './batch.js';
import { Budget } from './execution/budget.js';
import { Executor } from './execution/executor.js';
import { convertParserLimitError } from './execution/parse-failure.js';
import { type GraphqlRequest, readGraphqlRequest } from './graphql-request.js';
import type { GraphqlResponse } from './graphql-response.js';
import { GraphqlSocket } from './graphql-socket.js';
import { getGraphqlSchema } from './schema/build-schema.js';
import { getGraphqlModel } from './schema/infer-model.js';
import type { GraphqlModel } from './schema/model.js';
import { buildStarterQuery } from './schema/starter-query.js';

/**
 * Apollo errors with these codes get this server's codes instead. Persisted query errors keep Apollo's codes, because
 * Apollo clients match on them.
 */
const REPLACED_CODES = new Set<unknown>(['BAD_REQUEST', 'GRAPHQL_PARSE_FAILED', 'OPERATION_RESOLUTION_FAILURE']);

/**
 * An error with a `path` comes from a failed mutation, which always gets HTTP 400. The specific status is in the
 * error's `extensions`.
 */
function getHttpStatus(errors: readonly GraphQLFormattedError[] | undefined): number {
  if (!errors) return 200;
  const status = errors[0]?.path ? undefined : errors[0]?.extensions?.status;
  return typeof status === 'number' ? status : 400;
}

/** The `@nestjs/graphql` driver that serves the GraphQL route, over HTTP and WebSocket. */
@Injectable()
export class GraphqlDriver extends ApolloDriver {
  readonly executor: Executor;

  constructor(
    modulesContainer: ModulesContainer,
    log: Log,
    private readonly webSockets: WebSockets,
    readonly dataService: DataService,
    readonly sandboxService: SandboxService,
    readonly authenticator: Authenticator,
    readonly feedService: ChangeFeedService,
    @Inject(SETTINGS) readonly settings: Settings,
  ) {
    super(modulesContainer);
    this.executor = new Executor(dataService, log, settings);
  }

  /** The schema is inferred from the data, not from resolver classes. */
  override async generateSchema(): Promise<GraphQLSchema> {
    return getGraphqlSchema(await this.#getCurrentModel(SHARED_SCOPE));
  }

  /**
   * Starts Apollo without its Express middleware, which `handleRequest` replaces. That middleware rejects the mutations
   * that .NET clients send by GET, runs a batch concurrently, and bypasses Nest's interceptors.
   */
  protected override async registerExpress(config: ApolloDriverConfig): Promise<void> {
    const { schema, typeDefs: _typeDefs, resolvers: _resolvers, plugins = [], ...options } = config;
    if (!schema) throw new Error('GraphQLModule must generate the schema before it starts the driver.');
    this.apolloServer = new ApolloServer({
      ...options,
      // Apollo accepts a custom executor only through its `gateway` option. No federation is involved.
      gateway: createGateway(this.executor, schema),
      // `ApolloDriver` adds this private plugin only in its own `registerExpress`, which this method replaces.
      plugins: [...plugins, this['createRejectSubscriptionsPlugin']()],
    });
    await this.apolloServer.start();
  }

  /** Runs one operation or a batch. If `mayMutate` is false, a mutation is rejected. */
  async handleRequest(httpRequest: PlainRequest, { mayMutate }: { mayMutate: boolean }): Promise<GraphqlResponse> {
    const { Limits, GraphQL } = this.settings;
    const request = await readGraphqlRequest(httpRequest);
    const context = { caller: httpRequest.caller, flattensMutations: GraphQL.FlatMutations, mayMutate };
    if ('operations' in request)
      return runBatch(request, Limits, (operation, budget) => this.#execute(operation, { ...context, budget }));
    return this.#execute(request, {
      ...context,
      flattensMutations: context.flattensMutations || request.isDotNetStyle,
      budget: new Budget(Limits),
    });
  }

  handleUpgrade(upgrade: Upgrade): Promise<void> {
    return this.webSockets.accept(upgrade, (socket) => new GraphqlSocket(socket, upgrade.req, this).serve());
  }

  async getStarterQuery(scope: Scope): Promise<string> {
    return buildStarterQuery(await this.#getCurrentModel(scope));
  }

  async #getCurrentModel({ sandbox }: Scope): Promise<GraphqlModel> {
    return getGraphqlModel((await this.dataService.readAllowingAnonymous({ ...ANONYMOUS, sandbox })).catalog);
  }

  async #execute(
    { query, operationName, variables, extensions }: GraphqlRequest,
    contextValue: RequestContext,
  ): Promise<GraphqlResponse> {
    const persistedQuery = getField(extensions, 'persistedQuery');
    const request = { query, operationName, variables, extensions: { persistedQuery } };
    const { body } = await this.instance.executeOperation(request, { contextValue });
    const result = body.kind === 'single' ? body.singleResult : body.initialResult;
    const errors = result.errors?.map((error) => this.#replaceApolloCode(error));
    const responseBody = {
      ...(result.data && { data: result.data }),
      ...(errors && { errors }),
      ...(result.extensions && { extensions: result.extensions }),
    };
    return { status: getHttpStatus(errors), body: responseBody as unknown as JsonObject };
  }

  #replaceApolloCode(error: GraphQLFormattedError): GraphQLFormattedError {
    if (!REPLACED_CODES.has(error.extensions?.code)) return error;
    const cause = convertParserLimitError(new GraphQLError(error.message), this.settings.Limits);
    return { ...error, ...this.executor.toGraphqlError(cause).toJSON() };
  }
}

/** Adds `GraphQLModule` to the running application, and returns its started driver. */
export async function loadGraphqlModule(moduleLoader: LazyModuleLoader, settings: Settings): Promise<GraphqlDriver> {
  const moduleRef = await moduleLoader.load(() =>
    GraphQLModule.forRootAsync({
      driver: GraphqlDriver,
      imports: [NotificationsModule],
      useFactory: () => buildApolloOptions(settings),
    }),
  );
  const graphqlModule = moduleRef.get<GraphQLModule<GraphqlDriver>>(GraphQLModule);
  // Nest calls no lifecycle hook of a module that is loaded lazily.
  await graphqlModule.onModuleInit();
  return graphqlModule.graphQlAdapter;
}
