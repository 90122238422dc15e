import { isAscii, isUtf8 } from 'node:buffer';
import { Problem, quote } from '../errors.js';
import { positionIn } from './position.js';

interface DecodeOptions {
  /** Names the bytes in a message. */
  readonly subject: string;
  /** A `TextDecoder` label, for bytes that do not mark their own encoding. */
  readonly encoding?: string | undefined;
  /** What to do about bytes that cannot be decoded. */
  readonly hint: string;
}

/** The standard name behind a label, or undefined for an unknown one. */
export function encodingNamed(label: string): string | undefined {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

/** JSON starts with an ASCII character, so its first bytes give wide encodings away even with no mark. */
function markedEncodingOf([a, b, c, d]: Uint8Array): string | undefined {
  if (a === 0xef && b === 0xbb && c === 0xbf) return 'utf-8';
  if (a === 0 && b === 0) return c || d ? 'utf-32' : undefined;
  if ((a === 0xff && b === 0xfe) || b === 0) return c === 0 && d === 0 ? 'utf-32' : 'utf-16le';
  return (a === 0xfe && b === 0xff) || a === 0 ? 'utf-16be' : undefined;
}

function decodeAs(encoding: string, bytes: Uint8Array): string {
  if (encoding === 'utf-8' && isAscii(bytes))
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');
  const decoder = new TextDecoder(encoding, { fatal: true });
  if (encoding === 'utf-8') return decoder.decode(bytes);
  // Without `stream`, some Node.js versions read windows-1252 as Latin-1, and lose € and “quotes”.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** The text that precedes the first bad byte. */
function validPrefixOf(encoding: string, bytes: Uint8Array): string {
  const decodeUpTo = (end: number): string =>
    new TextDecoder(encoding, { fatal: true }).decode(bytes.subarray(0, end), { stream: true });
  let [good, bad] = [0, bytes.length + 1];
  while (bad - good > 1) {
    const middle = (good + bad) >>> 1;
    try {
      decodeUpTo(middle);
      good = middle;
    } catch {
      bad = middle;
    }
  }
  return decodeUpTo(good);
}

/** Decodes text without its byte-order mark. A byte that does not fit is an error, never a `\uFFFD`. */
export function decodeText(bytes: Uint8Array, options: DecodeOptions): { text: string; encoding: string } {
  const { subject, hint } = options;
  const label = markedEncodingOf(bytes) ?? options.encoding ?? 'utf-8';
  const encoding = label === 'utf-8' ? label : encodingNamed(label);
  if (!encoding) {
    throw new Problem('invalid_encoding', `${subject}: the encoding ${quote(label)} is not supported.`, {
      hint: 'Use UTF-8.',
    });
  }
  try {
    return { text: decodeAs(encoding, bytes), encoding };
  } catch {
    const valid = validPrefixOf(encoding, bytes);
    const place = `${subject}:${positionIn(valid, valid.length)}`;
    throw new Problem('invalid_encoding', `${place}: these bytes are not valid ${encoding.toUpperCase()}.`, { hint });
  }
}

const ESCAPE = 0x1b;

/** Whether bytes read as UTF-8. The ISO-2022 encodings use only ASCII bytes, but need ESC. */
export function looksLikeUtf8(bytes: Uint8Array): boolean {
  return isUtf8(bytes) && !bytes.includes(ESCAPE);
}
