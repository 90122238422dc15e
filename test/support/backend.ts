import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/** Another server for one test. Unless `handle` is given, it answers with what it was sent. */
export async function startBackend(handle?) {
  const seen: any[] = [];
  const server = createServer(async (req, res) => {
    const call = { method: req.method, url: req.url, headers: req.headers, body: await text(req) };
    seen.push({ ...call, rawHeaders: req.rawHeaders });
    if (handle) handle(call, res, seen.length);
    else res.setHeader('content-type', 'application/json').end(JSON.stringify({ ...call, count: seen.length }));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const stop = () => new Promise<void>((done) => server.close(() => done()).closeAllConnections());
  onTestFinished(stop);
  return { origin: `http://127.0.0.1:${(server.address() as any).port}`, seen, stop };
}
