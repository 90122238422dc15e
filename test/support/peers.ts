import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { expect, onTestFinished } from 'vitest';
import { freePort } from '../../scripts/free-port.js';
import { clientOf } from './client.js';
import { ROOT } from './command.js';
import { folderWith } from './folder.js';

export const PEERS = `${ROOT}test/peers/packages/node_modules`;
export const requirePeer = createRequire(`${ROOT}test/peers/packages/`);

const BINS = { 'json-server': 'json-server-0/lib/cli/bin.js', 'json-server-1': 'json-server-1/lib/bin.js' };

/** The real json-server, on a copy of the data. */
export async function startPeer(dialect, data, files = {}, args: string[] = []) {
  const port = String(await freePort());
  const argv = [
    '--require',
    `${ROOT}test/peers/packages/loopback.cjs`,
    `${PEERS}/${BINS[dialect]}`,
    'db.json',
    '--port',
    port,
    ...args,
  ];
  const cwd = folderWith({ 'db.json': data, 'public/.keep': '', ...files }).root;
  // Outside production, json-server 1 reloads its file after its own saves, which can undo the next write.
  // In production, it needs the folder `public` to exist.
  const env = { ...process.env, ...(dialect === 'json-server-1' && { NODE_ENV: 'production' }) };
  const child = spawn(process.execPath, argv, { cwd, env, stdio: 'ignore' });
  onTestFinished(() => (child.kill('SIGKILL'), once(child, 'close').then(() => undefined)));
  const client = clientOf(`http://127.0.0.1:${port}`);
  await expect.poll(() => client.outcome('GET /nothing'), { timeout: 30_000 }).toBe('404');
  return client;
}
