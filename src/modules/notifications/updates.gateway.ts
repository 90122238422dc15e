import { type OnGatewayConnection, type OnGatewayInit, SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import type { Server, Socket as AnySocket } from 'socket.io';
import type { Json } from '../../core/json/value.js';
import { Connections } from '../../http/connections.js';
import { Authenticator, readHandshakeCredentials, type AuthSession } from '../../http/authenticator.js';
import { Log } from '../../http/logging/log.js';
import { errorToProblem } from '../../http/reply/problems.js';
import { ChangeFeedService } from './change-feed.service.js';

const MAX_COLLECTION_NAMES = 1000;
const MAX_NAME_LENGTH = 1000;

/**
 * Tracks which collections a client receives. At first it receives all except those it unsubscribes from. After its
 * first `subscribe`, it receives only those it subscribes to.
 */
class CollectionSubscriptions {
  #isAllowlist = false;
  /** The subscribed collections if `#isAllowlist` is true, or else the unsubscribed ones. */
  readonly #names = new Set<string>();

  has(collection: string): boolean {
    return this.#names.has(collection) === this.#isAllowlist;
  }

  /** Returns false if the name is invalid, or if the client has reached the limit of names. */
  set(name: unknown, isWanted: boolean): boolean {
    if (typeof name !== 'string' || name.length > MAX_NAME_LENGTH) return false;
    if (isWanted && !this.#isAllowlist) this.#names.clear();
    this.#isAllowlist ||= isWanted;
    if (isWanted !== this.#isAllowlist) this.#names.delete(name);
    else if (this.#names.size < MAX_COLLECTION_NAMES) this.#names.add(name);
    return this.has(name) === isWanted;
  }
}

type Socket = AnySocket<
  object,
  { updated(message: Json): void },
  object,
  { session: AuthSession; subscriptions: CollectionSubscriptions }
>;

/** Sends data changes to socket.io clients, as `updated` events. */
@WebSocketGateway()
export class UpdatesGateway implements OnGatewayInit<Server>, OnGatewayConnection<Socket> {
  constructor(
    private readonly authenticator: Authenticator,
    private readonly feedService: ChangeFeedService,
    private readonly connections: Connections,
    private readonly log: Log,
  ) {}

  afterInit(server: Server): void {
    // Closing the transport, unlike a disconnect, lets clients reconnect after a restart.
    this.connections.onStop(() => server.engine.close());
    server.use((socket, next) => {
      this.#authenticate(socket).then(
        (session) => {
          socket.data = { session, subscriptions: new CollectionSubscriptions() };
          next();
        },
        (error: unknown) => {
          const { message, code, status, hint } = errorToProblem(error, this.log, 'A socket.io connection');
          next(Object.assign(new Error(message), { data: { code, status, hint } }));
        },
      );
    });
  }

  handleConnection(socket: Socket): void {
    const { conn, data } = socket;
    // Engine.IO buffers packets until the transport has sent the earlier ones. This counts the buffered bytes.
    let bufferedBytes = 0;
    const onFlush = (): void => void (bufferedBytes = 0);
    // The client is disconnected when its credentials expire or are logged out, or when its sandbox is deleted.
    const unwatch = data.session.watch(() => socket.disconnect(true));
    const unsubscribe = this.feedService.subscribe(data.session, {
      includesCollection: (collection) => data.subscriptions.has(collection),
      send(notifications) {
        for (const { message, json } of notifications) {
          bufferedBytes += json.length;
          socket.emit('updated', message);
        }
      },
      unsentBytes: () => bufferedBytes,
      disconnect: () => conn.close(true),
    });
    conn.on('flush', onFlush);
    socket.once('disconnect', () => {
      conn.off('flush', onFlush);
      unwatch();
      unsubscribe();
    });
  }

  /** The return value is sent to the client as the acknowledgement. */
  @SubscribeMessage('subscribe')
  subscribe(socket: Socket, name: unknown): boolean {
    return socket.data.subscriptions.set(name, true);
  }

  @SubscribeMessage('unsubscribe')
  unsubscribe(socket: Socket, name: unknown): boolean {
    return socket.data.subscriptions.set(name, false);
  }

  async #authenticate({ request, handshake }: Socket): Promise<AuthSession> {
    const session = await this.authenticator.authenticateConnection(readHandshakeCredentials(request, handshake.auth));
    // Load other replicas' earlier writes now, so that the client does not receive them as new changes.
    await this.feedService.refreshData(session);
    return session;
  }
}
