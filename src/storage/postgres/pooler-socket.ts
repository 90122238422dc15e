import { connect, type NetConnectOpts, type Socket } from 'node:net';

/**
 * A connection that is closed when a query meets silence. It replaces the driver's own time limit, which sends a cancel
 * request and hangs up at once. That can crash PgBouncer 1.18, for all its clients.
 */
export function connectToPooler(target: NetConnectOpts, silenceMs: number, isWaiting: () => boolean): Socket {
  const socket = connect(target).setNoDelay().setTimeout(silenceMs);
  return socket.on('timeout', () => {
    if (!isWaiting()) return;
    socket.destroy(Object.assign(new Error(`no response within ${silenceMs} ms`), { code: 'QUERY_TIMEOUT' }));
  });
}
