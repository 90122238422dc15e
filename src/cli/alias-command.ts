// The entry point of the command in the alias package, packages/json-server.
import { runCommand } from './run-command.js';
import { formatYargsResult, type YargsResult } from './yargs-result.js';

export function runFromProcessArguments(): void {
  runCommand(process.argv.slice(2), { isAlias: true });
}

/** An add-on with a command of its own parses json-server's flags itself, and then calls this. */
export function runFromYargsResult(parsed: YargsResult): void {
  runCommand(formatYargsResult(parsed), { isAlias: true });
}
