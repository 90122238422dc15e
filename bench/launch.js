import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../scripts/free-port.js';
import { ask } from './client.js';
import { fileOf } from './posts.js';

/** Starts a contender on a scratch file of `size` posts, and stops it after `use`. Memory is read from Linux's /proc. */
export async function withServer({ name, args, spell }, size, use) {
  const folder = mkdtempSync(join(tmpdir(), 'fake-server-bench-'));
  const file = join(folder, 'db.json');
  writeFileSync(file, fileOf(size), { flush: true });
  const port = await freePort();
  const origin = `http://127.0.0.1:${port}`;
  const start = performance.now();
  const child = spawn(process.execPath, args(port), { cwd: folder, stdio: ['ignore', 'ignore', 'inherit'] });
  const closed = once(child, 'close');
  const megabytesOf = (figure) =>
    new RegExp(`${figure}:\\s*(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1] / 1024;
  try {
    while (!(await ask(origin, (spell.item ?? spell.graphql)({ id: 1 })).catch(() => undefined))) {
      if (child.exitCode !== null) throw new Error(`${name} did not start.`);
      await sleep(2);
    }
    return await use({
      name,
      origin,
      file,
      spell,
      startMs: performance.now() - start,
      peakMb: () => megabytesOf('VmHWM'),
      residentMb: () => megabytesOf('VmRSS'),
    });
  } finally {
    child.kill('SIGKILL');
    await closed;
    rmSync(folder, { recursive: true });
  }
}
