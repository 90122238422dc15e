import { getErrorMessage, Problem, StartError } from '../core/errors.js';
import { type Arguments, type CommandOptions, parseArguments } from './arguments.js';
import { loadWithCodeCache } from './code-cache.js';

async function loadAndServe(args: Arguments): Promise<void> {
  // Set the V8 flags before loading the server, because V8 rejects cached code that was saved under other flags.
  (await import('./v8-flags.js')).configureGarbageCollector();
  const { loaded, saveCache } = await loadWithCodeCache(() => import('./serve.js'));
  await loaded.serve(args, process.env, saveCache);
}

/** The commands are imported on demand, so that `--help` does not wait for Nest to load. */
async function dispatch(argv: readonly string[], options: CommandOptions): Promise<void> {
  const args = parseArguments(argv, options);
  if (args?.init) (await import('./init.js')).writeSettingsFile(args);
  else if (args?.print) await (await import('./print.js')).printDescription(args.print, args, process.env);
  else if (args) await loadAndServe(args);
}

/** Flushes the output and exits. The exit is explicit, because a user's JavaScript source may leave timers running. */
function flushAndExit(status: number): void {
  process.stdout.write('', () => process.stderr.write('', () => process.exit(status)));
}

/** Runs the command, and ends the process when it is done. */
export function runCommand(argv: readonly string[], options: CommandOptions): void {
  // `beforeExit` fires only if the event loop empties while `dispatch` is still pending, so the command is stuck.
  process.once('beforeExit', () => {
    console.error('Error: a JavaScript module waits for a promise that nothing can settle.');
    flushAndExit(1);
  });

  dispatch(argv, options).then(
    () => flushAndExit(0),
    (error: unknown) => {
      const isExpected = error instanceof Problem || error instanceof StartError;
      console.error(isExpected ? `Error: ${getErrorMessage(error)}` : error);
      flushAndExit(1);
    },
  );
}
