import { type Context, createContext, Script } from 'node:vm';
import { type Problem, getSystemErrorCode } from './errors.js';

let runner: { script: Script; context: Context } | undefined;

/**
 * Runs synchronous work with a timeout, such as a user's regular expression that may backtrack forever.
 * Only `vm` can interrupt such work. The work may be stopped at any point, so it must not change shared state.
 */
export function runWithTimeout<T>(
  milliseconds: number,
  work: () => T,
  createTimeoutError: (milliseconds: number) => Problem,
): T {
  runner ??= { script: new Script('work()'), context: createContext() };
  const { script, context } = runner;
  context.work = work;
  try {
    return script.runInContext(context, { timeout: milliseconds, displayErrors: false });
  } catch (error) {
    throw getSystemErrorCode(error) === 'ERR_SCRIPT_EXECUTION_TIMEOUT' ? createTimeoutError(milliseconds) : error;
  } finally {
    context.work = undefined;
  }
}
