import { connect, type NetConnectOpts, type Socket } from 'node:net';

/**
 * Opens a socket that closes when a query gets no response in time. It replaces the driver's query timeout, which sends
 * a cancel request and disconnects at once. That can crash PgBouncer 1.18 for all its clients.
 */
export function connectToPooler(target: NetConnectOpts, timeoutMs: number, isWaiting: () => boolean): Socket {
  const socket = connect(target).setNoDelay().setTimeout(timeoutMs);
  return socket.on('timeout', () => {
    if (!isWaiting()) return;
    socket.destroy(Object.assign(new Error(`no response within ${timeoutMs} ms`), { code: 'QUERY_TIMEOUT' }));
  });
}
