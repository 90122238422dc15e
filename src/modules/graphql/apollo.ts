import type { ApolloServerOptionsWithGateway, ApolloServerPlugin } from '@apollo/server';
import {
  ApolloServerPluginCacheControlDisabled,
  ApolloServerPluginInlineTraceDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from '@apollo/server/plugin/disabled';
import { ApolloDriver, type ApolloDriverConfig } from '@nestjs/apollo';
import { Module } from '@nestjs/common';
import { GraphQLModule } from '@nestjs/graphql';
import {
  type DocumentNode,
  GraphQLError,
  type GraphQLFormattedError,
  type GraphQLSchema,
  OperationTypeNode,
} from 'graphql';
import { LRUCache } from 'lru-cache';
import { Problem } from '../../core/errors.js';
import { getField, type Json, type JsonObject } from '../../core/json/value.js';
import { type Caller, foreignOriginError } from '../../data/caller.js';
import { createChildApp } from '../../http/lazy.js';
import type { Settings } from '../../settings/settings.js';
import type { Budget } from './execution/budget.js';
import type { Executor } from './execution/executor.js';
import { explainParseFailure } from './execution/parse.js';
import type { GraphqlRequest } from './graphql-request.js';
import type { GraphqlResponse } from './graphql-response.js';

export interface RequestContext {
  readonly caller: Caller;
  readonly isFlat: boolean;
  readonly mayMutate: boolean;
  readonly budget: Budget;
}

interface Apollo {
  execute(request: GraphqlRequest, context: RequestContext): Promise<GraphqlResponse>;
  close(): Promise<void>;
}

type Options = ApolloServerOptionsWithGateway<RequestContext>;

/**
 * Apollo errors with these codes get this server's codes instead. Persisted query errors keep Apollo's codes, because
 * Apollo clients match on them.
 */
const APOLLO_CODES = new Set<unknown>(['BAD_REQUEST', 'GRAPHQL_PARSE_FAILED', 'OPERATION_RESOLUTION_FAILURE']);

/** The cache size, in characters of query text. A parsed document takes up to 100 times as much memory. */
const DOCUMENT_CACHE_SIZE = 300_000;
const MAX_DOCUMENTS = 1000;

/** A gateway is Apollo's hook for a custom executor. Our executor picks the current schema for each operation. */
function createGateway(executor: Executor, apiSchema: GraphQLSchema): Options['gateway'] {
  return {
    onSchemaLoadOrUpdate(onSchema) {
      onSchema({ apiSchema, coreSupergraphSdl: '' });
      return () => {};
    },
    load: async () => ({
      executor: ({ document, request, context }) => {
        const { operationName, variables } = request;
        return executor.execute({
          ...(context as RequestContext),
          document,
          operationName,
          variables: variables as Json,
        });
      },
    }),
    stop: async () => {},
  };
}

/**
 * Rejects a mutation sent by GET if the client asks for the GraphQL-over-HTTP media type. Also rejects it if the origin
 * is not allowed, because any page can send a GET with an image tag.
 */
const rejectMutationByGet: ApolloServerPlugin<RequestContext> = {
  requestDidStart: async ({ contextValue: { mayMutate, caller } }) =>
    mayMutate && !caller.isForeign
      ? undefined
      : {
          async didResolveOperation({ operation }) {
            if (operation?.operation !== OperationTypeNode.MUTATION) return;
            const { message, code, status, hint } = caller.isForeign
              ? foreignOriginError()
              : new Problem('method_not_allowed', 'A mutation needs POST.');
            throw new GraphQLError(message, { extensions: { code, status, ...(hint && { hint }) } });
          },
        },
};

/** A short batch can refer to a long persisted query many times, so parsing counts towards its time limit. */
const timeParsingOfBatch: ApolloServerPlugin<RequestContext> = {
  requestDidStart: async ({ contextValue: { budget } }) =>
    budget.subject === 'batch'
      ? {
          async parsingDidStart() {
            const stopClock = budget.startClock();
            return async () => stopClock();
          },
        }
      : undefined,
};

/**
 * Replaces Apollo's document cache, which measures a document by printing it as JSON. That costs more than parsing. A
 * document is cached only on its second use, because a query with an id in its text is seldom repeated.
 */
function documentStore(): Options['documentStore'] {
  const cache = new LRUCache<string, DocumentNode>({
    max: MAX_DOCUMENTS,
    maxSize: DOCUMENT_CACHE_SIZE,
    sizeCalculation: ({ loc }) => loc?.end || 1,
  });
  const seen = new Set<string>();
  return {
    get: async (key) => cache.get(key),
    async set(key, document) {
      if (seen.has(key)) cache.set(key, document);
      else if (seen.add(key).size > MAX_DOCUMENTS) seen.clear();
    },
    delete: async (key) => cache.delete(key),
  };
}

/** A failed mutation always gets HTTP 400. The specific status is in the error's `extensions`. */
function getHttpStatus(errors: readonly GraphQLFormattedError[] | undefined): number {
  if (!errors) return 200;
  const status = errors[0]?.path ? undefined : errors[0]?.extensions?.status;
  return typeof status === 'number' ? status : 400;
}

@Module({})
class ApolloModule {}

export async function startApollo(executor: Executor, schema: GraphQLSchema, { Limits }: Settings): Promise<Apollo> {
  const mapApolloError = (error: GraphQLFormattedError): GraphQLFormattedError =>
    APOLLO_CODES.has(error.extensions?.code)
      ? { ...error, ...executor.toGraphqlError(explainParseFailure(new GraphQLError(error.message), Limits)).toJSON() }
      : error;
  const config: ApolloDriverConfig & Pick<Options, 'gateway'> = {
    driver: ApolloDriver,
    gateway: createGateway(executor, schema),
    graphiql: false,
    introspection: true,
    includeStacktraceInErrorResponses: false,
    autoTransformHttpErrors: false,
    preserveHttpStatusForExecutionErrors: false,
    // The executor validates instead, with rules that depend on the GraphQL.Strict setting.
    dangerouslyDisableValidation: true,
    parseOptions: { maxTokens: Limits.GraphQLTokens },
    documentStore: documentStore(),
    // Reporting is disabled, because an APOLLO_KEY in the environment would otherwise send data to Apollo.
    plugins: [
      rejectMutationByGet as ApolloServerPlugin,
      timeParsingOfBatch as ApolloServerPlugin,
      ApolloServerPluginUsageReportingDisabled(),
      ApolloServerPluginSchemaReportingDisabled(),
      ApolloServerPluginInlineTraceDisabled(),
      ApolloServerPluginCacheControlDisabled(),
    ],
  };
  const app = await createChildApp({ module: ApolloModule, imports: [GraphQLModule.forRoot(config)] });
  await app.init();
  const server = app.get<GraphQLModule<ApolloDriver>>(GraphQLModule).graphQlAdapter.instance;
  return {
    close: () => app.close(),
    async execute({ query, operationName, variables, extensions }, contextValue) {
      const persistedQuery = getField(extensions, 'persistedQuery');
      const request = { query, operationName, variables, extensions: { persistedQuery } };
      const { body } = await server.executeOperation(request, { contextValue });
      const { data, errors, extensions: extras } = body.kind === 'single' ? body.singleResult : body.initialResult;
      const result = {
        ...(data && { data }),
        ...(errors && { errors: errors.map(mapApolloError) }),
        ...(extras && { extensions: extras }),
      };
      return { status: getHttpStatus(result.errors), body: result as unknown as JsonObject };
    },
  };
}
