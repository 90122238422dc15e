import { execFileSync, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { freePort } from './free-port.js';
import { createScratchFolder, findProgram, waitForLog } from './scratch-process.js';

const DEBIAN_FOLDER = '/usr/lib/postgresql';
const SIGNALS = { fast: 'SIGINT', immediate: 'SIGQUIT' };

function findPostgresProgram(name) {
  const debian = existsSync(DEBIAN_FOLDER) ? readdirSync(DEBIAN_FOLDER).map((v) => join(DEBIAN_FOLDER, v, 'bin')) : [];
  return join(dirname(findProgram('initdb', debian)), name);
}

/** Starts a PostgreSQL server with default settings, on loopback, in a temporary folder. */
export async function startPostgres() {
  const [options, port, password] = [createScratchFolder('fake-server-pg-'), await freePort(), randomUUID()];
  const root = options.cwd;
  writeFileSync(join(root, 'password'), password);
  const initOptions = [
    '--username=postgres',
    '--pwfile=password',
    '--auth=scram-sha-256',
    '--encoding=UTF8',
    '--locale=C',
  ];
  execFileSync(findPostgresProgram('initdb'), ['data', '--no-sync', ...initOptions], options);

  let child;
  const start = () => {
    child = spawn(findPostgresProgram('postgres'), ['-D', 'data', '-h', '127.0.0.1', '-p', port, '-k', ''], options);
    return waitForLog(child, 'ready to accept connections');
  };
  /** An immediate stop is a crash: the next start recovers from the write-ahead log. */
  const stop = async (mode = 'fast') => {
    if (child.kill(SIGNALS[mode])) await once(child, 'exit');
  };
  const remove = () => stop('immediate').then(() => rmSync(root, { recursive: true, force: true }));
  await start();
  return { url: `postgres://postgres:${password}@127.0.0.1:${port}/postgres`, password, start, stop, remove };
}
