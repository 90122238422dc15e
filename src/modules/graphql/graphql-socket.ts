import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { type ExecutionArgs, type ExecutionResult, type GraphQLError, parse } from 'graphql';
import { CloseCode, makeServer, type SubscribePayload } from 'graphql-ws';
import type { RawData, WebSocket } from 'ws';
import { messageOf } from '../../core/errors.js';
import { parseJson } from '../../core/json/parse.js';
import { stringify } from '../../core/json/stringify.js';
import type { Json } from '../../core/json/value.js';
import { requireHeapForBody } from '../../core/json/weight.js';
import type { DataService } from '../../data/data.service.js';
import { type Authenticator, handshakeCredentials, type AuthSession } from '../../http/authenticator.js';
import type { ChangeFeed, Notice } from '../notifications/notifications.module.js';
import type { Settings } from '../../settings/settings.js';
import { Budget } from './execution/budget.js';
import type { Executor, Order } from './execution/executor.js';
import { explainParseFailure } from './execution/parse.js';
import { Run } from './execution/run.js';
import { schemaOf } from './schema/build-schema.js';
import { modelOf } from './schema/infer-model.js';

interface MockDependencies {
  readonly executor: Executor;
  readonly dataService: DataService;
  readonly authenticator: Authenticator;
  readonly feed: ChangeFeed;
  readonly settings: Settings;
}

interface Prepared {
  readonly order: Order;
  readonly run: Run;
}

/** The reason in a WebSocket close frame can have at most 123 bytes. */
const MAX_REASON_LENGTH = 120;
/** The approximate size of a notification that is waiting to be sent. */
const BYTES_PER_NOTICE = 100;

/** Serves one WebSocket client with the graphql-ws protocol. */
export class GraphqlSocket {
  #pass: AuthSession | undefined;

  constructor(
    private readonly socket: WebSocket,
    private readonly req: IncomingMessage,
    private readonly needs: MockDependencies,
  ) {}

  serve(): void {
    const { socket } = this;
    const server = makeServer({
      onConnect: ({ connectionParams }) => this.#admit(connectionParams),
      onSubscribe: (_context, _id, payload) => this.#prepare(payload),
      execute: ({ contextValue }) => this.needs.executor.execute((contextValue as Prepared).order),
      subscribe: ({ contextValue }) => this.#subscribe(contextValue as Prepared),
      // graphql-ws would round numbers when it serializes. So the payload is serialized here, and `#send` unwraps it.
      onNext: (_context, _id, _payload, _args, { data, errors, extensions }) => {
        const result = {
          ...(data && { data }),
          ...(errors && { errors: errors.map((error) => error.toJSON()) }),
          ...(extensions && { extensions }),
        };
        return { data: { printed: stringify(result as unknown as Json) } };
      },
    });
    const closed = server.opened(
      {
        protocol: socket.protocol,
        send: (message) => this.#send(message),
        close: (code = CloseCode.BadRequest, reason = '') => this.#close(code, reason),
        onMessage: (handle) => socket.on('message', (bytes) => void this.#receive(bytes, handle)),
      },
      undefined,
    );
    socket.once('close', (code, reason) => void closed(code, String(reason)));
  }

  #close(code: number, reason: string): void {
    this.socket.close(code, reason.replaceAll(/[^ -~]/g, '?').slice(0, MAX_REASON_LENGTH));
  }

  #send(text: string): void {
    if (this.socket.bufferedAmount > this.needs.settings.Limits.SocketBytes) return this.socket.terminate();
    const { id, type, payload } = JSON.parse(text) as {
      id: string;
      type: string;
      payload: { data: { printed: string } };
    };
    this.socket.send(
      type === 'next' ? `{"id":${JSON.stringify(id)},"type":"next","payload":${payload.data.printed}}` : text,
    );
  }

  /** graphql-ws also accepts a parsed message. Parsing it here keeps all digits of the numbers in its variables. */
  async #receive(bytes: RawData, handle: (message: string) => Promise<void>): Promise<void> {
    if (this.socket.readyState !== this.socket.OPEN) return;
    try {
      const text = (bytes as Buffer).toString();
      requireHeapForBody(text, ',');
      await handle(
        parseJson(text, {
          subject: 'message',
          maxDepth: this.needs.settings.Limits.Depth,
        }) as string,
      );
    } catch (error) {
      this.#close(CloseCode.BadRequest, messageOf(error));
    }
  }

  async #admit(connectionParams: unknown): Promise<boolean> {
    try {
      this.#pass = await this.needs.authenticator.admit(handshakeCredentials(this.req, connectionParams));
    } catch (error) {
      this.#close(CloseCode.Forbidden, messageOf(error));
      return false;
    }
    if (this.socket.readyState !== this.socket.OPEN) return false;
    // Even with no subscription, a logout on another replica must close the socket.
    this.socket.once('close', this.needs.dataService.getScope({}).keepCurrent());
    this.socket.once(
      'close',
      this.#pass.watch((reason) => this.#close(CloseCode.Forbidden, reason)),
    );
    return true;
  }

  async #prepare({
    query,
    operationName,
    variables,
  }: SubscribePayload): Promise<ExecutionArgs | readonly GraphQLError[]> {
    const { executor, dataService, settings } = this.needs;
    try {
      const { caller } = this.#pass!;
      const reader = await dataService.read(caller);
      const document = parse(query, { maxTokens: settings.Limits.GraphQLTokens });
      const order = {
        document,
        operationName: operationName ?? undefined,
        variables: variables as Json,
        caller,
        isFlat: settings.GraphQL.FlatMutations,
        budget: new Budget(settings.Limits),
      };
      const run = executor.prepare(order, reader);
      if (!(run instanceof Run)) return run;
      return {
        schema: schemaOf(modelOf(reader.catalog)),
        document,
        operationName,
        contextValue: { order, run } satisfies Prepared,
      };
    } catch (error) {
      return [executor.errorOf(explainParseFailure(error as Error, settings.Limits))];
    }
  }

  /** Each event is resolved against the current schema, so a subscription keeps working when the schema changes. */
  #subscribe({ order, run }: Prepared): AsyncIterableIterator<ExecutionResult> {
    const [selected] = run.roots;
    const names = [(selected && run.selections.argumentsOf(selected).get('collection')) ?? []].flat().map(String);
    const waiting = new Readable({ objectMode: true, read() {} });
    const unfollow = this.needs.feed.follow(this.#pass!, {
      wants: (name) => selected !== undefined && (names.length === 0 || names.includes(name)),
      send: (notices) => notices.forEach((notice) => waiting.push(notice)),
      unsentBytes: () => this.socket.bufferedAmount + waiting.readableLength * BYTES_PER_NOTICE,
      drop: () => this.socket.terminate(),
    });
    const results = waiting.map((notice: Notice) => this.#resultOf(notice, order, run))[Symbol.asyncIterator]();
    // This is not a generator, because a generator cannot handle `return()` while it waits for an event.
    const stop = async (): Promise<IteratorReturnResult<undefined>> => {
      unfollow();
      if (!waiting.destroyed) waiting.push(null);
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

  async #resultOf(notice: Notice, { caller }: Order, run: Run): Promise<ExecutionResult> {
    try {
      return { data: run.change(notice, await this.needs.dataService.read(caller)) };
    } catch (error) {
      return { errors: [this.needs.executor.errorOf(error)] };
    }
  }
}
