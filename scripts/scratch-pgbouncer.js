import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from './free-port.js';
import { createScratchFolder, findProgram, waitForLog } from './scratch-process.js';

/** Starts PgBouncer on loopback, in transaction mode, in front of `databaseUrl`. `settings` go into pgbouncer.ini. */
export async function startPgBouncer(databaseUrl, settings = {}) {
  const [target, port] = [new URL(databaseUrl), await freePort()];
  const program = findProgram('pgbouncer', ['/usr/sbin']);
  const options = createScratchFolder('fake-server-pgbouncer-');
  const all = {
    listen_addr: '127.0.0.1',
    listen_port: port,
    unix_socket_dir: '',
    auth_type: 'scram-sha-256',
    auth_file: 'users.txt',
    pool_mode: 'transaction',
    // Each transaction gets another session, so that nothing which depends on one passes by luck.
    server_round_robin: 1,
    min_pool_size: 3,
    // The default of 15 s would hold up each test that restarts the database.
    server_login_retry: 1,
    max_client_conn: 1000,
    ...settings,
  };
  const lines = Object.entries(all).map(([name, value]) => `${name} = ${value}`);
  const database = `* = host=${target.hostname} port=${target.port || 5432}`;
  writeFileSync(join(options.cwd, 'pgbouncer.ini'), ['[databases]', database, '[pgbouncer]', ...lines, ''].join('\n'));
  const [user, password] = [target.username, target.password].map(decodeURIComponent);
  writeFileSync(join(options.cwd, 'users.txt'), `"${user}" "${password}"\n`);

  const child = spawn(program, ['pgbouncer.ini'], options);
  await waitForLog(child, 'process up');
  const remove = async () => {
    if (child.kill('SIGKILL')) await once(child, 'exit');
    rmSync(options.cwd, { recursive: true, force: true });
  };
  return { url: Object.assign(new URL(target), { host: `127.0.0.1:${port}` }).href, remove };
}
