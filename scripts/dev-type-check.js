// Reports type errors during `npm run dev`, because the bundler removes types without checking them.
import { spawn } from 'node:child_process';
import { constants, setPriority } from 'node:os';
import { createInterface } from 'node:readline';

const COMPILER = 'node_modules/typescript/bin/tsc';
/** This matches an error and its indented details, but not the compiler's progress messages. */
const ERROR_LINE = /error TS\d+|^\s/;

/** Starts the compiler in watch mode for one tsconfig.json, and returns its process. */
export function watchTypes(project) {
  const args = [COMPILER, '--project', project, '--noEmit', '--watch', '--preserveWatchOutput'];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  // The check must not slow a restart down.
  setPriority(child.pid, constants.priority.PRIORITY_LOW);
  createInterface(child.stdout).on('line', (line) => {
    if (ERROR_LINE.test(line)) console.error(line);
  });
  return child;
}
