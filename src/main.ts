#!/usr/bin/env node
import { parseArguments } from './cli/arguments.js';
import { getErrorMessage, Problem, StartError } from './core/errors.js';

/** The commands are imported on demand, so that `--help` does not wait for Nest to load. */
async function main(): Promise<void> {
  const args = parseArguments(process.argv.slice(2));
  if (args?.init) (await import('./cli/init.js')).writeSettingsFile(args);
  else if (args?.print) await (await import('./cli/print.js')).printDescription(args.print, args, process.env);
  else if (args) await (await import('./cli/serve.js')).serve(args, process.env);
}

/** A data module may have left timers running, so the process does not end by itself. */
function exit(status: number): void {
  process.stdout.write('', () => process.stderr.write('', () => process.exit(status)));
}

process.once('beforeExit', () => {
  console.error('Error: a JavaScript module waits for a promise that nothing can settle.');
  exit(1);
});

main().then(
  () => exit(0),
  (error: unknown) => {
    const isExpected = error instanceof Problem || error instanceof StartError;
    console.error(isExpected ? `Error: ${getErrorMessage(error)}` : error);
    exit(1);
  },
);
