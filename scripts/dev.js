// Runs the command from the source with the given arguments, and restarts it whenever a file in src/ changes.
import { watch } from 'chokidar';
import { bundlePages } from './bundle-pages.js';
import { bundleServer } from './bundle-server.js';
import { startServer } from './dev-server.js';
import { watchTypes } from './dev-type-check.js';

/** The output stays out of dist/ and build/, so that the tests and `npm pack` never use it. */
const OUTPUT_FOLDER = '.dev';
/** An editor or a git command often writes several files in a row. */
const DEBOUNCE_MS = 100;

let stopServer;
let debounceTimer;
let isRestartQueued = false;
let isExiting = false;
/** Restarts are chained on this promise, so that only one runs at a time. */
let lastRestart = Promise.resolve();

/** Returns whether the source compiled. If it did not, the errors are printed. */
async function compile() {
  const results = await Promise.allSettled([
    bundleServer({ main: 'src/main.ts' }, OUTPUT_FOLDER, { sourcemap: true }),
    // The dashboard has no route for a separate map file, so the pages' source maps are inline.
    bundlePages(OUTPUT_FOLDER, { sourcemap: 'inline' }),
  ]);
  const failures = results.filter(({ status }) => status === 'rejected');
  for (const { reason } of failures) console.error(reason.message);
  return failures.length === 0;
}

async function restart() {
  isRestartQueued = false;
  if (isExiting) return;
  console.log('[dev] Compiling...');
  if (!(await compile())) {
    console.error('[dev] The source does not compile. Waiting for an edit.');
    return;
  }
  await stopServer?.();
  if (!isExiting) stopServer = startServer(`${OUTPUT_FOLDER}/main.js`, process.argv.slice(2));
}

function queueRestart() {
  if (isRestartQueued) return;
  isRestartQueued = true;
  lastRestart = lastRestart.then(restart);
}

const typeCheckers = ['tsconfig.json', 'src/pages/dashboard/tsconfig.json'].map(watchTypes);

async function exit() {
  isExiting = true;
  for (const typeChecker of typeCheckers) typeChecker.kill();
  await stopServer?.();
  process.exit();
}

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK']) process.on(signal, exit);
watch('src', { ignoreInitial: true })
  .on('ready', queueRestart)
  .on('error', (error) => console.error(`[dev] Cannot watch src/: ${error.message}`))
  .on('all', () => {
    clearTimeout(debounceTimer);
    debounceTimer = setTimeout(queueRestart, DEBOUNCE_MS);
  });
