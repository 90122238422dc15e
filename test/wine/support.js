// Vitest needs native code for each system, so these tests use only what Node.js brings.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** `SERVER_BIN` tries another build. */
export const BIN = resolve(process.env.SERVER_BIN ?? 'dist/main.js');
export const PADDING = { padding: 'x'.repeat(1_100_000) };
/** libuv's UV_FS_O_EXLOCK, with which Windows lets no other program open the file. */
export const EXCLUSIVE = 0x1000_0000;
const MAX_WAIT_MS = 20_000;

export async function waitUntil(check) {
  for (const end = Date.now() + MAX_WAIT_MS; !(await check()); await sleep(50))
    if (Date.now() > end) throw new Error(`Waited in vain for ${check}`);
}

/** A folder in the Wine prefix, which is removed with it. */
export function createFolder(files) {
  const root = mkdtempSync(join(tmpdir(), 'fake-server-'));
  const path = (name = 'db.json') => join(root, name);
  const folder = {
    root,
    path,
    list: () => readdirSync(root),
    json: (name) => JSON.parse(readFileSync(path(name), 'utf8')),
    write: (name, content) =>
      writeFileSync(path(name), typeof content === 'string' ? content : JSON.stringify(content)),
    /** Returns a function that closes the file. */
    holdOpen(name, flags = 'r') {
      const descriptor = openSync(path(name), flags);
      return () => closeSync(descriptor);
    },
  };
  for (const [name, content] of Object.entries(files)) folder.write(name, content);
  return folder;
}

/** Runs Node.js until the test `context` ends, at the latest. */
export function launch(context, folder, args) {
  const child = spawn(process.execPath, args, { cwd: folder.root, stdio: ['pipe', 'pipe', 'pipe', 'ipc'] });
  const run = { child, output: '', closed: once(child, 'close').then(([status]) => status) };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (run.output += chunk));
  context.after(() => (child.kill(), run.closed));
  return run;
}

/** `fetch` cannot connect under Wine 8. */
async function send(url, signal, body) {
  const options = body ? { method: 'POST', headers: { 'content-type': 'application/json' } } : {};
  const [response] = await once(
    request(url, { ...options, agent: false, signal }).end(JSON.stringify(body)),
    'response',
  );
  return { status: response.statusCode, text: Buffer.concat(await response.toArray()).toString() };
}

/** Starts the built command. Rejects with its output if it exits instead. */
export async function startCommand(context, folder, args = ['db.json']) {
  const run = launch(context, folder, [BIN, ...args, '-H', '127.0.0.1', '-p', '0']);
  const findOrigin = () => /URL +(http:\/\/[\d.:]+)\//.exec(run.output)?.[1];
  await waitUntil(() => findOrigin() ?? run.child.exitCode !== null);
  const origin = findOrigin();
  if (!origin) throw new Error(`exit status ${await run.closed}: ${run.output}`);
  // Under Wine, a connection to a process that was killed may never end by itself.
  const exit = new AbortController();
  run.child.on('exit', () => exit.abort());
  const json = async (path) => JSON.parse((await send(origin + path, exit.signal)).text);
  return {
    origin,
    json,
    output: () => run.output,
    ids: async (path) => (await json(`${path}?take=1000000`)).map(({ id }) => id),
    post: async (path, body = {}) => (await send(origin + path, exit.signal, body)).status,
    kill: () => (run.child.kill(), run.closed),
    async stop() {
      run.child.send('shutdown');
      await waitUntil(() => run.child.exitCode !== null);
      return run.closed;
    },
  };
}
