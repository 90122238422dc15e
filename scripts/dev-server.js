// Starts and stops the server's process for `npm run dev`.
import { fork } from 'node:child_process';
import { once } from 'node:events';

/** A server that has not stopped after this time is killed. An edit may have put it in an endless loop. */
const STOP_TIMEOUT_MS = 5000;

/** Runs the command with source maps. Returns a function that stops it and resolves when it has exited. */
export function startServer(script, args) {
  const child = fork(script, args, { execArgv: ['--enable-source-maps'] });
  let isStopping = false;
  const exited = once(child, 'exit').then(([status, signal]) => {
    if (!isStopping) console.log(`[dev] The server exited (${signal ?? `status ${status}`}). Waiting for an edit.`);
  });

  return async () => {
    isStopping = true;
    // On Windows a signal would kill the server before it saves. Sending fails harmlessly if it has already exited.
    child.send('shutdown', () => {});
    const killTimer = setTimeout(() => child.kill('SIGKILL'), STOP_TIMEOUT_MS);
    await exited;
    clearTimeout(killTimer);
  };
}
