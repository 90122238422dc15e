import type { ApolloServerOptionsWithGateway, ApolloServerPlugin } from '@apollo/server';
import {
  ApolloServerPluginCacheControlDisabled,
  ApolloServerPluginInlineTraceDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from '@apollo/server/plugin/disabled';
import type { ApolloDriverConfig } from '@nestjs/apollo';
import { type DocumentNode, GraphQLError, type GraphQLSchema, OperationTypeNode } from 'graphql';
import { LRUCache } from 'lru-cache';
import { Problem } from '../../core/errors.js';
import type { Json } from '../../core/json/value.js';
import { type Caller, createForeignOriginError } from '../../data/caller.js';
import type { Settings } from '../../settings/settings.js';
import type { Budget } from './execution/budget.js';
import type { Executor } from './execution/executor.js';

export interface RequestContext {
  readonly caller: Caller;
  /** Whether `{ addUsers: { users } }` is returned as `{ users }`, as in the .NET server's responses. */
  readonly flattensMutations: boolean;
  /**
   * Whether the HTTP method allows a mutation. The GraphQL-over-HTTP standard forbids one by GET, but that rule applies
   * only to a client that asks for the standard's media type.
   */
  readonly mayMutate: boolean;
  readonly budget: Budget;
}

type Options = ApolloServerOptionsWithGateway<RequestContext>;

/** The cache size, in characters of query text. A parsed document needs up to 100 times the memory of its text. */
const DOCUMENT_CACHE_SIZE = 300_000;
const MAX_DOCUMENTS = 1000;

/** A gateway is Apollo's hook for a custom executor. Our executor picks the current schema for each operation. */
export function createGateway(executor: Executor, apiSchema: GraphQLSchema): Options['gateway'] {
  return {
    onSchemaLoadOrUpdate(onSchema) {
      onSchema({ apiSchema, coreSupergraphSdl: '' });
      return () => {};
    },
    load: async () => ({
      executor: ({ document, request: { operationName, variables }, context }) =>
        executor.execute({ ...(context as RequestContext), document, operationName, variables: variables as Json }),
    }),
    stop: async () => {},
  };
}

/**
 * Rejects a mutation in two cases. One is a GET from a client that asks for the GraphQL-over-HTTP media type. The other
 * is a request from an origin that is not allowed, because any page can send a GET with an image tag.
 */
const rejectForbiddenMutationPlugin: ApolloServerPlugin<RequestContext> = {
  async requestDidStart({ contextValue: { mayMutate, caller } }) {
    if (mayMutate && !caller.isForeign) return undefined;
    return {
      async didResolveOperation({ operation }) {
        if (operation?.operation !== OperationTypeNode.MUTATION) return;
        const { message, code, status, hint } = caller.isForeign
          ? createForeignOriginError()
          : new Problem('method_not_allowed', 'A mutation needs POST.');
        throw new GraphQLError(message, { extensions: { code, status, ...(hint && { hint }) } });
      },
    };
  },
};

/** A short batch can refer to a long persisted query many times, so parsing counts towards the batch's time limit. */
const batchParseTimerPlugin: ApolloServerPlugin<RequestContext> = {
  async requestDidStart({ contextValue: { budget } }) {
    if (budget.subject !== 'batch') return undefined;
    return {
      async parsingDidStart() {
        const stopClock = budget.startClock();
        return async () => stopClock();
      },
    };
  },
};

/**
 * Replaces Apollo's document cache, which measures a document by printing it as JSON. That costs more than parsing. A
 * document is cached only on its second use, because a query with an id in its text is seldom repeated.
 */
function createDocumentCache(): Options['documentStore'] {
  const cache = new LRUCache<string, DocumentNode>({
    max: MAX_DOCUMENTS,
    maxSize: DOCUMENT_CACHE_SIZE,
    sizeCalculation: ({ loc }) => loc?.end || 1,
  });
  const seenKeys = new Set<string>();
  return {
    get: async (key) => cache.get(key),
    async set(key, document) {
      if (seenKeys.has(key)) cache.set(key, document);
      else seenKeys.add(key);
      if (seenKeys.size > MAX_DOCUMENTS) seenKeys.clear();
    },
    delete: async (key) => cache.delete(key),
  };
}

export function buildApolloOptions({ Limits }: Settings): ApolloDriverConfig {
  return {
    graphiql: false,
    introspection: true,
    includeStacktraceInErrorResponses: false,
    autoTransformHttpErrors: false,
    preserveHttpStatusForExecutionErrors: false,
    // The executor validates instead, with rules that depend on the GraphQL.Strict setting.
    dangerouslyDisableValidation: true,
    parseOptions: { maxTokens: Limits.GraphQLTokens },
    documentStore: createDocumentCache(),
    // Reporting is disabled, because an APOLLO_KEY in the environment would otherwise send data to Apollo.
    plugins: [
      rejectForbiddenMutationPlugin as ApolloServerPlugin,
      batchParseTimerPlugin as ApolloServerPlugin,
      ApolloServerPluginUsageReportingDisabled(),
      ApolloServerPluginSchemaReportingDisabled(),
      ApolloServerPluginInlineTraceDisabled(),
      ApolloServerPluginCacheControlDisabled(),
    ],
  };
}
