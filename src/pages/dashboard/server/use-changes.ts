import { useEffect, useState } from 'preact/hooks';
import type { Client } from './client.js';
import { parse, type Scalar } from './exact-json.js';

/** A change event from the server, to which the page adds `number` and `at`. */
export interface Change {
  /** The position among the events that the page has received, counted from 1. */
  readonly number: number;
  /** When the page received the event. */
  readonly at: Date;
  readonly method: string;
  readonly path: string;
  readonly collection: string;
  /** Null if the change is to a whole resource. */
  readonly itemId: Scalar;
}

export interface Changes {
  /** Whether the WebSocket that reports the changes is open. */
  readonly isLive: boolean;
  /** The newest is first. */
  readonly latest: readonly Change[];
  /** Returns a value that changes whenever the resource may have changed. Without a name, it covers all resources. */
  getRevision(name?: string): string;
}

const MAX_KEPT_CHANGES = 100;
/** A stream of writes redraws the page no more often than this. A lost connection is also reopened after this delay. */
const THROTTLE_MS = 150;
/** The delay before the next attempt to connect, if the last attempt failed. */
const FAILED_CONNECTION_RETRY_MS = 1500;

/** Subscribes to the server's change events while `hasAccess` is true. */
export function useChanges(client: Client, hasAccess: boolean): Changes {
  const [changes, setChanges] = useState<Changes>({ isLive: false, latest: [], getRevision: () => '' });

  useEffect(() => {
    if (!hasAccess) return undefined;
    // The `Change.number` of each resource's last change. The key `undefined` has the last change to any resource.
    const lastChangeByResource = new Map<string | undefined, number>();
    let latest: Change[] = [];
    let connectionCount = 0;
    let socket: WebSocket;
    let throttleTimer: ReturnType<typeof setTimeout> | undefined;
    let reconnectTimer: typeof throttleTimer;

    const updateState = (): void => {
      throttleTimer = undefined;
      // `getRevision` reads copies, so that its result changes only when `setChanges` is called, and not at each event.
      const shownLastChanges = new Map(lastChangeByResource);
      const shownConnectionCount = connectionCount;
      setChanges({
        isLive: socket.readyState === WebSocket.OPEN,
        latest,
        getRevision: (name) => `${shownConnectionCount} ${shownLastChanges.get(name)}`,
      });
    };
    const recordChange = ({ data }: MessageEvent<string>): void => {
      const number = (latest[0]?.number ?? 0) + 1;
      const change = { ...(parse(data) as object), number, at: new Date() } as Change;
      latest = [change, ...latest.slice(0, MAX_KEPT_CHANGES - 1)];
      lastChangeByResource.set(change.collection, number).set(undefined, number);
      throttleTimer ??= setTimeout(updateState, THROTTLE_MS);
    };
    const connect = (): void => {
      let hasOpened = false;
      socket = new WebSocket(client.eventsUrl);
      socket.onmessage = recordChange;
      // A new connection changes every revision, so that changes missed while disconnected are loaded.
      socket.onopen = () => {
        hasOpened = true;
        connectionCount++;
        updateState();
      };
      socket.onclose = () => {
        updateState();
        // Renew the login if the socket never opened. Browsers do not report the cause, but an expired token is likely.
        if (!hasOpened && client.login?.refreshToken) client.renewLogin().catch(() => undefined);
        reconnectTimer = setTimeout(connect, hasOpened ? THROTTLE_MS : FAILED_CONNECTION_RETRY_MS);
      };
    };
    connect();
    return () => {
      for (const timer of [throttleTimer, reconnectTimer]) clearTimeout(timer);
      socket.onclose = socket.onmessage = socket.onopen = null;
      socket.close();
    };
  }, [client, hasAccess]);

  return changes;
}
