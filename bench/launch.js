import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const BIN = fileURLToPath(new URL('../dist/main.js', import.meta.url));

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await new Promise((done) => probe.close(done));
  return port;
}

/** Starts the built command on a scratch copy of `data`, with default settings. */
export async function launch(data) {
  const folder = mkdtempSync(join(tmpdir(), 'fake-server-bench-'));
  writeFileSync(join(folder, 'db.json'), JSON.stringify(data, null, 2));
  const port = await freePort();
  const args = [BIN, 'db.json', '--quiet', '--host', '127.0.0.1', '--port', port];
  const child = spawn(process.execPath, args, { cwd: folder, stdio: 'inherit' });
  const closed = once(child, 'close');
  const origin = `http://127.0.0.1:${port}`;
  while (!(await fetch(`${origin}/health`).catch(() => undefined))) {
    if (child.exitCode !== null) throw new Error('The server did not start.');
    await sleep(5);
  }
  const stop = async () => {
    child.kill();
    await closed;
    rmSync(folder, { recursive: true });
  };
  return { origin, stop };
}
