import { execFileSync, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { freePort } from './free-port.js';

const DEBIAN_FOLDER = '/usr/lib/postgresql';
/** PostgreSQL refuses to run as root. */
const NOBODY = { uid: 65_534, gid: 65_534 };
const SIGNALS = { fast: 'SIGINT', immediate: 'SIGQUIT' };

function programNamed(name) {
  const debian = existsSync(DEBIAN_FOLDER) ? readdirSync(DEBIAN_FOLDER).map((v) => join(DEBIAN_FOLDER, v, 'bin')) : [];
  const folder = [...process.env.PATH.split(delimiter), ...debian].find((each) => existsSync(join(each, 'initdb')));
  if (!folder) throw new Error("Cannot find PostgreSQL's initdb. Install PostgreSQL, or add its programs to PATH.");
  return join(folder, name);
}

/** A PostgreSQL server with default settings, on loopback, in a temporary folder. */
export async function startPostgres() {
  const [root, port, password] = [mkdtempSync(join(tmpdir(), 'fake-server-pg-')), await freePort(), randomUUID()];
  const user = process.getuid?.() === 0 ? NOBODY : undefined;
  if (user) chownSync(root, user.uid, user.gid);
  const options = { ...user, cwd: root };
  writeFileSync(join(root, 'password'), password);
  const setUp = ['--username=postgres', '--pwfile=password', '--auth=scram-sha-256', '--encoding=UTF8', '--locale=C'];
  execFileSync(programNamed('initdb'), ['data', '--no-sync', ...setUp], options);

  let child;
  const start = () =>
    new Promise((done, fail) => {
      let log = '';
      child = spawn(programNamed('postgres'), ['-D', 'data', '-h', '127.0.0.1', '-p', port, '-k', ''], options);
      child.on('exit', () => fail(new Error(`PostgreSQL did not start: ${log}`)));
      child.stderr.on('data', (text) => {
        log = log.slice(-2000) + text;
        if (log.includes('ready to accept connections')) done();
      });
    });
  /** An immediate stop is a crash: the next start recovers from the write-ahead log. */
  const stop = async (mode = 'fast') => {
    if (child.kill(SIGNALS[mode])) await once(child, 'exit');
  };
  const remove = () => stop('immediate').then(() => rmSync(root, { recursive: true, force: true }));
  await start();
  return { url: `postgres://postgres:${password}@127.0.0.1:${port}/postgres`, password, start, stop, remove };
}
