import { type Context, createContext, Script } from 'node:vm';
import { type Problem, systemCodeOf } from './errors.js';

let runner: { script: Script; context: Context } | undefined;

/**
 * Runs work whose length a user decides, such as a regular expression that backtracks without end.
 * Only `vm` can stop that. The work may be cut off anywhere, so it must change no shared state.
 */
export function withinTime<T>(milliseconds: number, work: () => T, tooSlow: (milliseconds: number) => Problem): T {
  runner ??= { script: new Script('work()'), context: createContext() };
  const { script, context } = runner;
  context.work = work;
  try {
    return script.runInContext(context, { timeout: milliseconds, displayErrors: false });
  } catch (error) {
    throw systemCodeOf(error) === 'ERR_SCRIPT_EXECUTION_TIMEOUT' ? tooSlow(milliseconds) : error;
  } finally {
    context.work = undefined;
  }
}
