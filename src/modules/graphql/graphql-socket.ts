import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { type ExecutionArgs, type ExecutionResult, type GraphQLError, parse } from 'graphql';
import { CloseCode, makeServer, type SubscribePayload } from 'graphql-ws';
import type { RawData, WebSocket } from 'ws';
import { getErrorMessage } from '../../core/errors.js';
import { requireHeapForBody } from '../../core/json/heap-estimates.js';
import { parseJson } from '../../core/json/parse.js';
import { stringify } from '../../core/json/stringify.js';
import type { Json } from '../../core/json/value.js';
import { SHARED_SCOPE } from '../../data/caller.js';
import type { DataService } from '../../data/data.service.js';
import type { SandboxService } from '../../data/sandbox.service.js';
import { type Authenticator, type AuthSession, readHandshakeCredentials } from '../../http/authenticator.js';
import { Content } from '../../http/reply/reply.js';
import type { Settings } from '../../settings/settings.js';
import type { ChangeFeedService, ChangeNotification } from '../notifications/notifications.module.js';
import { Budget } from './execution/budget.js';
import type { ExecutionRequest, Executor } from './execution/executor.js';
import { convertParserLimitError } from './execution/parse-failure.js';
import { PreparedOperation } from './execution/prepared-operation.js';
import { buildErrorResponse } from './graphql-response.js';
import { getGraphqlSchema } from './schema/build-schema.js';
import { getGraphqlModel } from './schema/infer-model.js';

interface GraphqlSocketDependencies {
  readonly executor: Executor;
  readonly dataService: DataService;
  readonly sandboxService: SandboxService;
  readonly authenticator: Authenticator;
  readonly feedService: ChangeFeedService;
  readonly settings: Settings;
}

interface OperationContext {
  readonly request: ExecutionRequest;
  readonly prepared: PreparedOperation;
  readonly session: AuthSession;
}

/**
 * A message that graphql-ws sends to the client. Only a message of the type `next` has this payload, in which `json`
 * is the result as JSON text (see `onNext`).
 */
type OutgoingMessage = { id: string; type: string; payload: { data: { json: string } } };

/** The reason in a WebSocket close frame can have at most 123 bytes. */
const MAX_REASON_LENGTH = 120;
/** The approximate size of a notification that is waiting to be sent. */
const BYTES_PER_NOTIFICATION = 100;

/** Serves one WebSocket client with the graphql-ws protocol. */
export class GraphqlSocket {
  #session: AuthSession | undefined;

  constructor(
    private readonly socket: WebSocket,
    private readonly req: IncomingMessage,
    private readonly dependencies: GraphqlSocketDependencies,
  ) {}

  serve(): void {
    const { socket } = this;
    const server = makeServer({
      onConnect: ({ connectionParams }) => this.#authenticate(connectionParams),
      onSubscribe: (_context, _id, payload) => this.#prepare(payload),
      execute: ({ contextValue }) => this.dependencies.executor.execute((contextValue as OperationContext).request),
      subscribe: ({ contextValue }) => this.#subscribe(contextValue as OperationContext),
      // graphql-ws would round numbers when it serializes. So the payload is serialized here, and `#send` unwraps it.
      onNext: (_context, _id, _payload, _args, result) => ({ data: { json: this.#serialize(result) } }),
    });
    const reportClosed = server.opened(
      {
        protocol: socket.protocol,
        send: (message) => this.#send(message),
        close: (code = CloseCode.BadRequest, reason = '') => this.#close(code, reason),
        onMessage: (handle) => socket.on('message', (bytes) => void this.#receive(bytes, handle)),
      },
      undefined,
    );
    socket.once('close', (code, reason) => void reportClosed(code, String(reason)));
  }

  #serialize({ data, errors, extensions }: ExecutionResult): string {
    const result = {
      ...(data && { data }),
      ...(errors && { errors: errors.map((error) => error.toJSON()) }),
      ...(extensions && { extensions }),
    };
    try {
      return new Content(result as unknown as Json, 'result').json;
    } catch (error) {
      // The result does not fit in the heap.
      return stringify(buildErrorResponse(error).body);
    }
  }

  #close(code: number, reason: string): void {
    this.socket.close(code, reason.replaceAll(/[^ -~]/g, '?').slice(0, MAX_REASON_LENGTH));
  }

  #send(text: string): void {
    if (this.socket.bufferedAmount > this.dependencies.settings.Limits.SocketBytes) return this.socket.terminate();
    const { id, type, payload } = JSON.parse(text) as OutgoingMessage;
    if (type !== 'next') return this.socket.send(text);
    this.socket.send(`{"id":${JSON.stringify(id)},"type":"next","payload":${payload.data.json}}`);
  }

  /** Parses a message before graphql-ws handles it, because its own `JSON.parse` would round big numbers. */
  async #receive(bytes: RawData, handle: (message: string) => Promise<void>): Promise<void> {
    if (this.socket.readyState !== this.socket.OPEN) return;
    try {
      const text = (bytes as Buffer).toString();
      requireHeapForBody(text, /* separator */ ',');
      const maxDepth = this.dependencies.settings.Limits.Depth;
      // graphql-ws also accepts a message that is already parsed, although its types allow only a string.
      await handle(parseJson(text, { subject: 'message', maxDepth }) as string);
    } catch (error) {
      this.#close(CloseCode.BadRequest, getErrorMessage(error));
    }
  }

  async #authenticate(connectionParams: unknown): Promise<boolean> {
    try {
      this.#session = await this.dependencies.authenticator.authenticateConnection(
        readHandshakeCredentials(this.req, connectionParams),
      );
    } catch (error) {
      this.#close(CloseCode.Forbidden, getErrorMessage(error));
      return false;
    }
    if (this.socket.readyState !== this.socket.OPEN) return false;
    // Watch for other replicas' writes even with no subscription, so a logout on another replica closes this socket.
    const sharedScope = this.dependencies.sandboxService.getScope(SHARED_SCOPE);
    const stopKeepingCurrent = sharedScope.keepCurrent();
    const unwatch = this.#session.watch((reason) => this.#close(CloseCode.Forbidden, reason));
    this.socket.once('close', stopKeepingCurrent).once('close', unwatch);
    return true;
  }

  /** Parses and validates an operation. Returns the arguments that graphql-ws runs it with, or else its errors. */
  async #prepare(payload: SubscribePayload): Promise<ExecutionArgs | readonly GraphQLError[]> {
    const { query, operationName, variables } = payload;
    const { executor, dataService, settings } = this.dependencies;
    try {
      const session = this.#session;
      if (!session) throw new Error('An operation has started before the connection was authenticated.');
      const { caller } = session;
      const reader = await dataService.read(caller);
      const document = parse(query, { maxTokens: settings.Limits.GraphQLTokens });
      const request = {
        document,
        operationName: operationName ?? undefined,
        variables: variables as Json,
        caller,
        flattensMutations: settings.GraphQL.FlatMutations,
        budget: new Budget(settings.Limits),
      };
      const prepared = executor.prepare(request, reader);
      if (!(prepared instanceof PreparedOperation)) return prepared;
      return {
        schema: getGraphqlSchema(getGraphqlModel(reader.catalog)),
        document,
        operationName,
        contextValue: { request, prepared, session } satisfies OperationContext,
      };
    } catch (error) {
      return [executor.toGraphqlError(convertParserLimitError(error as Error, settings.Limits))];
    }
  }

  /** Each event is resolved against the current schema, so a subscription keeps working when the schema changes. */
  #subscribe({ request, prepared, session }: OperationContext): AsyncIterableIterator<ExecutionResult> {
    const [rootField] = prepared.rootFields;
    const collectionArgument = rootField && prepared.selections.getArguments(rootField).get('collection');
    const collectionNames = [collectionArgument ?? []].flat().map(String);
    const queue = new Readable({ objectMode: true, read() {} });
    const unsubscribe = this.dependencies.feedService.subscribe(session, {
      includesCollection: (name) =>
        rootField !== undefined && (collectionNames.length === 0 || collectionNames.includes(name)),
      send: (notifications) => notifications.forEach((notification) => queue.push(notification)),
      unsentBytes: () => this.socket.bufferedAmount + queue.readableLength * BYTES_PER_NOTIFICATION,
      disconnect: () => this.socket.terminate(),
    });
    const results = queue
      .map((notification: ChangeNotification) => this.#buildEventResult(notification, request, prepared))
      [Symbol.asyncIterator]();
    // This is not a generator, because a generator cannot handle `return()` while it waits for an event.
    const stop = async (): Promise<IteratorReturnResult<undefined>> => {
      unsubscribe();
      if (!queue.destroyed) queue.push(null);
      return { done: true, value: undefined };
    };
    return {
      next: () => results.next(),
      return: stop,
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }

  async #buildEventResult(
    notification: ChangeNotification,
    { caller }: ExecutionRequest,
    prepared: PreparedOperation,
  ): Promise<ExecutionResult> {
    try {
      return { data: prepared.buildChangeResult(notification, await this.dependencies.dataService.read(caller)) };
    } catch (error) {
      return { errors: [this.dependencies.executor.toGraphqlError(error)] };
    }
  }
}
