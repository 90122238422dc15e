import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { BROWSER_HEADERS } from './client.js';
import { PEERS } from './contenders.js';

const SCRIPT = fileURLToPath(new URL('replay.lua', import.meta.url));
/** More than any cache in a contender holds. */
const REQUESTS_IN_A_ROUND = 50_000;

const BROWSER_LINES = Object.entries(BROWSER_HEADERS)
  .map(([name, value]) => `${name}: ${value}\r\n`)
  .join('');

function wireTextOf({ method, path, type, body }, host) {
  const about = body === undefined ? '' : `Content-Type: ${type}\r\nContent-Length: ${Buffer.byteLength(body)}\r\n`;
  return `${method} ${path} HTTP/1.1\r\nHost: ${host}\r\n${BROWSER_LINES}${about}\r\n${body ?? ''}\0`;
}

/** Draws the requests ahead, so that wrk only has to send them. Gives the way to run it, which fails if a request does. */
export function loadOf({ name, origin, file }, nextRequest, connections = 32) {
  const [list, { host }] = [`${file}.${randomUUID()}`, new URL(origin)];
  writeFileSync(
    list,
    Array.from({ length: REQUESTS_IN_A_ROUND }, (_, index) => wireTextOf(nextRequest(index), host)).join(''),
    { flush: true },
  );
  return async (seconds) => {
    const args = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '60s', '-s', SCRIPT, origin, '--', list];
    const { stdout } = await promisify(execFile)('wrk', args).catch((error) => {
      throw error.code === 'ENOENT' ? new Error('The benchmark needs wrk, as from `apt-get install wrk`.') : error;
    });
    const result = JSON.parse(stdout.slice(stdout.indexOf('{')));
    assert.equal(result.rejected, 0, `${name} answered some requests with an error.`);
    // wrk reconnects after a dropped connection, so a peer's rate is still valid. This server must drop none.
    const isPeer = PEERS.some((peer) => peer.name === name);
    if (!isPeer) assert.equal(result.disconnected, 0, `${name} dropped some connections.`);
    else if (result.disconnected > 0) console.warn(`${name} dropped ${result.disconnected} connections.`);
    return { ...result, rate: result.answered / result.seconds };
  };
}
