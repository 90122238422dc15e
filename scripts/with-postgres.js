// Runs a command with TEST_DATABASE_URL set to a PostgreSQL server that lasts as long as it does.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { startPostgres } from './scratch-postgres.js';

const [command, ...args] = process.argv.slice(2);
const { url, remove } = await startPostgres();
// Ctrl+C reaches the command too, and the server must still be removed after it.
process.on('SIGINT', () => {});
const child = spawn(command, args, { stdio: 'inherit', env: { ...process.env, TEST_DATABASE_URL: url } });
const [status] = await once(child, 'exit').finally(remove);
process.exitCode = status ?? 1;
