import { Inject, Injectable } from '@nestjs/common';
import { stringify } from '../../core/json/stringify.js';
import type { Json } from '../../core/json/value.js';
import type { Id } from '../../core/store/ids.js';
import type { ChangeEvent } from '../../core/store/operation.js';
import { UnreachableError } from '../../core/store/storage.js';
import { SHARED_SCOPE } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { SandboxService } from '../../data/sandbox.service.js';
import { Connections } from '../../http/connections.js';
import type { AuthSession } from '../../http/authenticator.js';
import { RouteTable } from '../../http/routing/route-table.js';
import { parseParameters, joinPathSegments, getQueryString } from '../../http/url.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';

/** Events are batched, because under heavy writes, one packet per commit and client would use most of the CPU time. */
const MIN_FLUSH_INTERVAL_MS = 20;

/** What a client receives for a change. `itemId` is null if a whole resource has changed. */
type ChangeMessage = {
  readonly method: string;
  readonly path: string;
  readonly collection: string;
  readonly itemId: Id | null;
};

/** A change event that is serialized once and shared by all clients. */
export interface ChangeNotification {
  readonly message: ChangeMessage;
  /** `message` as JSON text. */
  readonly json: string;
  /** The item after the write. It is null if the item was deleted, or if a whole collection has changed. */
  readonly item: Json;
}

/** A connected client, independent of its transport. */
interface ChangeSubscriber {
  includesCollection(collection: string): boolean;
  send(notifications: readonly ChangeNotification[]): void;
  /** Returns how many bytes were passed to `send` and are still buffered. */
  unsentBytes(): number;
  /** Disconnects a client that reads too slowly. */
  disconnect(): void;
}

/** Builds a filter from `?collection=users`. The parameter may be repeated or hold a comma-separated list. */
export function parseCollectionFilter(url: string): ChangeSubscriber['includesCollection'] {
  const values = parseParameters(getQueryString(url)).flatMap(({ name, value }) =>
    name === 'collection' && value ? [value] : [],
  );
  const names = new Set([...values, ...values.flatMap((value) => value.split(','))]);
  return (collection) => names.size === 0 || names.has(collection);
}

/** Delivers data changes to WebSocket, server-sent event, socket.io and GraphQL subscribers. */
@Injectable()
export class ChangeFeedService {
  readonly #notifications = new WeakMap<ChangeEvent, ChangeNotification>();
  /** For each subscriber, the function that sends its queued events at once. */
  readonly #flushes = new Set<() => void>();

  constructor(
    private readonly dataService: DataService,
    private readonly sandboxService: SandboxService,
    private readonly routes: RouteTable,
    @Inject(SETTINGS) private readonly settings: Settings,
    connections: Connections,
  ) {
    // On shutdown, send the queued events. This listener is registered before the listeners that close the sockets.
    connections.onStop(() => this.#flushes.forEach((flush) => flush()));
  }

  /**
   * Loads the writes of other replicas. Call this before telling a client that it is connected. An idle replica would
   * otherwise load those old writes later, and send them to the client as new changes.
   */
  async refreshData({ caller }: AuthSession): Promise<void> {
    await this.dataService.read(caller).catch((error: unknown) => {
      // A client may connect while the database is unreachable.
      if (!(error instanceof UnreachableError)) throw error;
    });
  }

  /** Queues each commit's events, and sends them after the write's response. Returns a function that unsubscribes. */
  subscribe({ caller }: AuthSession, subscriber: ChangeSubscriber): () => void {
    const queued: ChangeEvent[] = [];
    let nextFlushAt = 0;
    const flush = (): void => {
      nextFlushAt = performance.now() + MIN_FLUSH_INTERVAL_MS;
      const events = queued.splice(0);
      if (events.length === 0) return;
      // Only the backlog of earlier flushes counts, so that one large write does not disconnect a healthy client.
      if (subscriber.unsentBytes() > this.settings.Limits.SocketBytes) subscriber.disconnect();
      else subscriber.send(events.map((event) => this.#getNotification(event)));
    };
    const unsubscribe = this.dataService.subscribe(caller, (event) => {
      if (!subscriber.includesCollection(event.resource)) return;
      queued.push(event);
      // The first event in the queue has already scheduled a flush.
      if (queued.length > 1) return;
      const waitMs = nextFlushAt - performance.now();
      if (waitMs > 0) setTimeout(flush, waitMs);
      else setImmediate(flush);
    });
    // Watch for other replicas' writes to the shared data, so that a logout on another replica disconnects the client.
    // Such a logout also applies to a client in a sandbox.
    const stopKeepingCurrent = this.sandboxService.getScope(SHARED_SCOPE).keepCurrent();
    this.#flushes.add(flush);
    return () => {
      stopKeepingCurrent();
      this.#flushes.delete(flush);
      queued.length = 0;
      unsubscribe();
    };
  }

  #getNotification(event: ChangeEvent): ChangeNotification {
    let notification = this.#notifications.get(event);
    if (!notification) {
      const { method, resource: collection, id: itemId, value } = event;
      const path =
        this.routes.apiPath + joinPathSegments(itemId === null ? [collection] : [collection, String(itemId)]);
      const message = { method, path, collection, itemId };
      notification = { message, json: stringify(message), item: method === 'DELETE' ? null : value };
      this.#notifications.set(event, notification);
    }
    return notification;
  }
}
