// The entry point of the command in the alias package, packages/json-server.
import { runCommand } from './run-command.js';
import { formatYargsResult, type YargsResult } from './yargs-result.js';

export function runFromProcessArguments(): void {
  runCommand(process.argv.slice(2), { isAlias: true });
}

/** The entry point for json-server add-ons that have their own command. They parse the flags with yargs first. */
export function runFromYargsResult(parsed: YargsResult): void {
  runCommand(formatYargsResult(parsed), { isAlias: true });
}
