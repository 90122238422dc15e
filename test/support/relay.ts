import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';

/** The message that closes a connection. */
const GOODBYE = Buffer.from('X\0\0\0\x04');

/** The network between one replica and its database, for a test to break. */
export async function relayTo(databaseUrl) {
  const target = new URL(databaseUrl);
  const sockets = new Set<Socket>();
  let state: 'open' | 'cut' | 'frozen' = 'open';
  const stale = new WeakSet<Socket>();
  let [sent, connectionCount, delayMs] = ['', 0, 0];
  let trap: { text: string; spring: (socket: Socket) => void } | undefined;
  const cut = () => {
    state = 'cut';
    for (const socket of sockets) socket.destroy();
  };

  const server = createServer(async (near) => {
    connectionCount++;
    near.on('error', () => {});
    if (delayMs > 0) await sleep(delayMs);
    if (state === 'cut') return void near.destroy();
    const far = connect(Number(target.port || 5432), target.hostname);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.setNoDelay().on('error', () => {}));
      from.on('close', () => sockets.delete(from) && state !== 'frozen' && to.destroy());
      from.on('data', (bytes) => {
        if (stale.has(from)) return void from.resetAndDestroy();
        if (from === near && !bytes.equals(GOODBYE)) sent += bytes.toString('latin1');
        if (state !== 'frozen') to.write(bytes);
        if (from !== near || !trap || !bytes.includes(trap.text)) return;
        trap.spring(far);
        trap = undefined;
      });
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void (cut(), server.close()));
  const url = Object.assign(new URL(target), { host: `127.0.0.1:${(server.address() as AddressInfo).port}` }).href;

  return {
    url,
    cut,
    /** All that the replica has sent, apart from goodbyes, and how often it has connected. */
    traffic: () => ({ sent, connectionCount }),
    isInUse: () => sockets.size > 0,
    /** Drops the connections as a router does: an end learns of it only when it next sends. */
    forget: () => sockets.forEach((socket) => stale.add(socket)),
    /** Each new connection waits, as for a database that is waking up. */
    delayConnections: (ms) => void (delayMs = ms),
    /** Nothing passes, and neither end is told. */
    freeze: () => void (state = 'frozen'),
    mend: () => void (cut(), (state = 'open')),
    /** Lets the next message with that text through, and cuts the line in place of the database's answer. */
    loseAnswerTo: (text) =>
      new Promise<void>((done) => {
        trap = { text, spring: (far) => void far.removeAllListeners('data').once('data', () => done(cut())) };
      }),
  };
}
