import { BACKSLASH, CLOSE_ARRAY, CLOSE_OBJECT, COLON, OPEN_ARRAY, OPEN_OBJECT, QUOTE } from './char-codes.js';
import { numberFromLiteral, SAFE_DIGITS } from './number.js';
import { isArray, isContainer, type Json, startsWithDigit } from './value.js';

function findClosingQuote(text: string, opening: number): number {
  for (let at = text.indexOf('"', opening + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text.charCodeAt(at - 1 - backslashes) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return text.length;
}

/** Accepts a digit, `.`, `+`, `-`, `e` or `E`. */
function isNumberCharacter(code: number): boolean {
  return (code >= 0x30 && code <= 0x39) || code === 0x2e || code === 0x2b || code === 0x2d || (code | 0x20) === 0x65;
}

/**
 * Counts the keys in the text. Returns undefined if `JSON.parse` might round a number or reorder keys, or if the text
 * is nested deeper than `maxDepth`.
 */
function countKeysIfSafeToParse(text: string, maxDepth: number): number | undefined {
  let keys = 0;
  let depth = 0;
  let lastStringStart = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code <= 0x20) continue;
    if (code === QUOTE) {
      lastStringStart = at + 1;
      at = findClosingQuote(text, at);
    } else if (code === COLON) {
      // JavaScript reorders numeric keys. A key's first digit may also be escaped, as `\u0030` to `\u0039`.
      if (startsWithDigit(text, lastStringStart) || text.startsWith('\\u003', lastStringStart)) return undefined;
      keys++;
    } else if (code === OPEN_ARRAY || code === OPEN_OBJECT) {
      if (++depth > maxDepth) return undefined;
    } else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) {
      depth--;
    } else if (code >= 0x30 && code <= 0x39) {
      const start = at;
      let hasExponent = false;
      for (let next; isNumberCharacter((next = text.charCodeAt(at + 1))); at++) hasExponent ||= next > 0x39;
      const needsCheck = hasExponent || at - start >= SAFE_DIGITS;
      if (needsCheck && typeof numberFromLiteral(text.slice(start, at + 1)) !== 'number') return undefined;
    }
  }
  return keys;
}

function countKeys(value: Json | undefined): number {
  if (!isContainer(value)) return 0;
  let count = 0;
  if (isArray(value)) for (const element of value) count += countKeys(element);
  else for (const key in value) count += 1 + countKeys(value[key]);
  return count;
}

/**
 * Parses with `JSON.parse`, which is several times faster than our own `Parser`. Returns undefined if the text is
 * invalid, or if the two parsers might give different results.
 */
export function parseNatively(text: string, maxDepth: number): Json | undefined {
  const keys = countKeysIfSafeToParse(text, maxDepth);
  if (keys === undefined) return undefined;
  try {
    const value: Json = JSON.parse(text);
    const hasDuplicateKeys = countKeys(value) !== keys;
    return hasDuplicateKeys ? undefined : value;
  } catch {
    return undefined;
  }
}
