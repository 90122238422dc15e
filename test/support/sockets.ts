import { once } from 'node:events';
import { get } from 'node:http';
import { createClient } from 'graphql-ws';
import { io } from 'socket.io-client';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';

/** What a client has heard, and whether the server has closed it. */
interface Listener {
  events: any[];
  closed: Promise<unknown>;
}

export const wsUrl = (origin, path) => origin.replace('http', 'ws') + path;

export async function openWebSocket(origin, path = '/ws', options = {}) {
  const socket = new WebSocket(wsUrl(origin, path), options);
  onTestFinished(() => socket.terminate());
  const [events, texts]: any[][] = [[], []];
  socket.on('message', (bytes: Buffer) => texts.push(bytes.toString()) && events.push(JSON.parse(bytes.toString())));
  const closed = new Promise((done) => socket.on('close', (code, reason) => done(`${code} ${String(reason)}`)));
  await once(socket, 'open');
  return { socket, events, texts, closed };
}

export async function openEventStream(origin, path = '/events', headers = {}) {
  const request = get(origin + path, { headers, agent: false });
  onTestFinished(() => void request.destroy());
  const [response] = await once(request, 'response');
  if (response.statusCode !== 200) throw new Error(`status ${response.statusCode}`);
  const stream = { response, events: [] as any[], text: '', closed: new Promise((done) => response.on('close', done)) };
  response.on('error', () => {});
  let unread = '';
  response.setEncoding('utf8').on('data', (chunk) => {
    stream.text += chunk;
    const blocks = (unread + chunk).split('\n\n');
    unread = blocks.pop()!;
    for (const block of blocks) if (block.startsWith('data: ')) stream.events.push(JSON.parse(block.slice(6)));
  });
  return stream;
}

export async function openSocketIo(origin, options = {}) {
  const socket = io(origin, { reconnection: false, forceNew: true, ...options });
  onTestFinished(() => void socket.close());
  const events: any[] = [];
  const closed = new Promise((done) => socket.on('updated', (event) => events.push(event)).on('disconnect', done));
  await new Promise<void>((done, fail) => socket.on('connect', done).on('connect_error', fail));
  return { socket, events, closed };
}

export function graphqlSocket(origin, options = {}, path = '/graphql') {
  const client = createClient({ url: wsUrl(origin, path), webSocketImpl: WebSocket, retryAttempts: 0, ...options });
  onTestFinished(() => client.terminate());
  const ask = async (query, variables?) => (await client.iterate({ query, variables }).next()).value;
  return { client, ask };
}

export async function subscribe(
  origin,
  query = 'subscription { changed { method path collection itemId } }',
  options = {},
) {
  const { client, ask } = graphqlSocket(origin, options);
  const events: any[] = [];
  let stop;
  const closed = new Promise((done) => {
    const next = ({ data, errors }: any) => void events.push(errors ?? data.changed);
    stop = client.subscribe({ query }, { next, error: done, complete: () => done('complete') });
  });
  // Messages are handled in order, so the subscription stands once this is answered.
  await ask('{ __typename }');
  return { events, closed, stop, ask };
}

/** Every transport of change events, each given a secret in its own way. */
export const TRANSPORTS: Record<string, (origin, secret?) => Promise<Listener>> = {
  WebSocket: (origin, secret = '') => openWebSocket(origin, `/ws?access_token=${encodeURIComponent(secret)}`),
  'WebSocket at the root': (origin, secret = '') =>
    openWebSocket(origin, `/?access_token=${encodeURIComponent(secret)}`),
  'event stream': (origin, secret = '') =>
    openEventStream(origin, `/events?access_token=${encodeURIComponent(secret)}`),
  'socket.io by polling': (origin, token) => openSocketIo(origin, { auth: { token }, transports: ['polling'] }),
  'socket.io by WebSocket': (origin, token) => openSocketIo(origin, { auth: { token }, transports: ['websocket'] }),
  'GraphQL subscription': (origin, token) => subscribe(origin, undefined, { connectionParams: { token } }),
};
