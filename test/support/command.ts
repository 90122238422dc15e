import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { clientOf } from './client.js';
import { IS_WINDOWS } from './platform.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** On Windows, `import` takes no absolute path. */
export const DIST_URL = new URL('../../dist/', import.meta.url).href;
export const BIN = `${ROOT}dist/main.js`;

export function launch(
  folder,
  args,
  { env = {}, wrapper = [] as string[], bin = BIN, hasChannel = IS_WINDOWS, ...options },
) {
  const [command, ...rest] = [...wrapper, process.execPath, bin, ...args];
  const child = spawn(command, rest, {
    cwd: folder.root,
    env: { PATH: process.env.PATH, ...env },
    stdio: ['pipe', 'pipe', 'pipe', ...(hasChannel ? ['ipc' as const] : [])],
    ...options,
  });
  const run = { child, output: '', closed: once(child, 'close').then(([status]) => status) };
  for (const stream of [child.stdout, child.stderr]) stream!.on('data', (chunk) => (run.output += chunk));
  function stop(signal: NodeJS.Signals = 'SIGTERM') {
    // On Windows every signal is a kill, so a clean stop is asked for with a message.
    if (signal !== 'SIGKILL' && child.connected) child.send('shutdown');
    else child.kill(signal);
    return run.closed;
  }
  onTestFinished(() => stop('SIGKILL'));
  return { run, stop };
}

/** Runs the built command to its end. */
export async function runCommand(folder, args, options = {}) {
  const { run } = launch(folder, args, options);
  return { status: await run.closed, output: run.output };
}

/** Starts the built command, on a free port unless told otherwise, and waits until it listens. */
export async function startCommand(
  folder,
  args = ['db.json'],
  { listen = ['-H', '127.0.0.1', '-p', '0'], ...options }: any = {},
) {
  const { run, stop } = launch(folder, [...args, ...listen], options);
  const origin = await new Promise((done, fail) => {
    run.child.stdout!.on('data', () => {
      const url = /URL +(https?:\/\/[^/\s]+)[^]*\n\n$/.exec(run.output)?.[1];
      if (url) done(url);
    });
    void run.closed.then((status) => fail(new Error(`exit status ${status}: ${run.output}`)));
  });
  return { ...clientOf(origin), stop, pid: run.child.pid, stdin: run.child.stdin, output: () => run.output };
}
