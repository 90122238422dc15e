import { Problem } from './errors.js';
import { runWithTimeout } from './timeout.js';

/** Only a pattern that repeats a group can need exponential time, and only for a text that is not short. */
const REPEATED_GROUP = /\)[+*{]/;
const MIN_SLOW_LENGTH = 16;
const BASE_TIMEOUT_MS = 200;
const CHARACTERS_PER_MS = 1000;

/** A pattern such as `^(\w+ ?)+$` may take hours to find that a text does not match, so a timeout counts as no match. */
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

/** Tries the `u` flag first. Schemas use both `\p{L}`, which needs that flag, and `\_`, which it forbids. */
export function compileLenientRegExp(pattern: string): RegExp {
  const RegExpClass = REPEATED_GROUP.test(pattern) ? TimeLimitedRegExp : RegExp;
  try {
    return new RegExpClass(pattern, 'u');
  } catch {
    return new RegExpClass(pattern);
  }
}
