import { type Context, createContext, Script } from 'node:vm';
import { Problem, systemCodeOf } from '../errors.js';

let runner: { script: Script; context: Context } | undefined;

/**
 * Runs work that holds a user's regular expression. Only `vm` can stop one that backtracks without
 * end. The work may be cut off anywhere, so it must change no shared state.
 */
export function withinRegexBudget<T>(milliseconds: number, work: () => T): T {
  runner ??= { script: new Script('work()'), context: createContext() };
  const { script, context } = runner;
  context.work = work;
  try {
    return script.runInContext(context, { timeout: milliseconds, displayErrors: false });
  } catch (error) {
    if (systemCodeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new Problem('regex_too_slow', `The regular expression needs more than ${milliseconds} ms.`, {
      hint: 'Avoid nested repeats such as (a+)+, or raise the setting Limits.RegexMs.',
    });
  } finally {
    context.work = undefined;
  }
}
