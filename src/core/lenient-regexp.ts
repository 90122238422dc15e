import { Problem } from './errors.js';
import { runWithTimeout } from './timeout.js';

/** Matches a repeated group, such as `(ab)+`. A pattern without one is assumed not to need exponential time. */
const REPEATED_GROUP = /\)[+*{]/;
/** A shorter text is tested without a timeout, because even exponential backtracking ends quickly. */
const MIN_SLOW_LENGTH = 16;
const BASE_TIMEOUT_MS = 200;
const CHARACTERS_PER_MS = 1000;

/**
 * A regular expression whose `test` has a timeout, which counts as no match. A pattern such as `^(\w+ ?)+$` could
 * otherwise take hours to reject a text.
 */
class TimeLimitedRegExp extends RegExp {
  override test(text: string): boolean {
    if (text.length < MIN_SLOW_LENGTH) return super.test(text);
    const timeoutError = new Problem('invalid_body', 'The pattern takes too long.');
    try {
      return runWithTimeout(
        BASE_TIMEOUT_MS + Math.ceil(text.length / CHARACTERS_PER_MS),
        () => super.test(text),
        () => timeoutError,
      );
    } catch (error) {
      if (error === timeoutError) return false;
      throw error;
    }
  }
}

/**
 * Compiles a JSON Schema `pattern` with the `u` flag, or without the flag if that fails. Schemas use both `\p{L}`,
 * which needs the flag, and `\_`, which the flag forbids.
 */
export function compileLenientRegExp(pattern: string): RegExp {
  const RegExpClass = REPEATED_GROUP.test(pattern) ? TimeLimitedRegExp : RegExp;
  try {
    return new RegExpClass(pattern, 'u');
  } catch {
    return new RegExpClass(pattern);
  }
}
