import { once } from 'node:events';
import { createRequire } from 'node:module';
import { onTestFinished } from 'vitest';
import { clientOf } from './client.js';
import { folderWith } from './folder.js';
import { IS_ON_POSTGRES, scratchSchema } from './postgres.js';

/** The built package, as its users load it. */
export const library = createRequire(import.meta.url)('nest-fake-server');

/** A server in this process that lasts for one test. */
export async function serve(options) {
  const warnings: string[] = [];
  const server = await library.createServer({
    host: '127.0.0.1',
    onWarning: (line) => warnings.push(line),
    ...options,
  });
  onTestFinished(() => server.close().catch(() => undefined));
  return { ...clientOf(server.url), server, warnings };
}

export const serveData = (data, settings?) =>
  serve(IS_ON_POSTGRES ? scratchSchema().optionsWith({ data, settings }) : { data, settings });

export async function serveFile(content, options = {}) {
  const folder = folderWith(content === undefined ? {} : { 'db.json': content });
  return { ...(await serve({ source: folder.path(), ...options })), folder };
}

export const jsonServer = createRequire(import.meta.url)('nest-fake-server/json-server');

/** Serves an Express app for one test, and returns a client of it. */
export async function listen(app) {
  const listener = app.listen(0, '127.0.0.1');
  onTestFinished(() => listener.close().closeAllConnections());
  await once(listener, 'listening');
  return clientOf(`http://127.0.0.1:${listener.address().port}`);
}
