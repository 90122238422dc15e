// Runs a command with TEST_DATABASE_URL set to a PostgreSQL server that lasts as long as it does.
// With --pgbouncer first, TEST_POOLER_URL is set too, and the servers under test connect through PgBouncer.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { startPgBouncer } from './scratch-pgbouncer.js';
import { startPostgres } from './scratch-postgres.js';

const isBehindPooler = process.argv[2] === '--pgbouncer';
const [command, ...args] = process.argv.slice(isBehindPooler ? 3 : 2);
const database = await startPostgres();
// Ctrl+C reaches the command too, and the servers must still be removed after it.
process.on('SIGINT', () => {});
let pooler;
try {
  if (isBehindPooler) pooler = await startPgBouncer(database.url);
  const env = { ...process.env, TEST_DATABASE_URL: database.url, TEST_POOLER_URL: pooler?.url };
  const [status] = await once(spawn(command, args, { stdio: 'inherit', env }), 'exit');
  process.exitCode = status ?? 1;
} finally {
  await pooler?.remove();
  await database.remove();
}
