import { isAscii, isUtf8 } from 'node:buffer';
import { Problem, quote } from '../errors.js';
import { formatLineColumn } from './position.js';

interface DecodeOptions {
  /** The name of the input in error messages, such as a file path. */
  readonly subject: string;
  /** The `TextDecoder` label to use if the encoding cannot be detected from the first bytes. */
  readonly encoding?: string | undefined;
  /** The hint of the error that is thrown for invalid bytes. */
  readonly hint: string;
}

/** Returns the standard name for an encoding label, or undefined if the label is unknown. */
export function resolveEncoding(label: string): string | undefined {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

/** JSON starts with an ASCII character, so its first bytes reveal UTF-16 and UTF-32 even without a byte-order mark. */
function detectEncoding([a, b, c, d]: Uint8Array): string | undefined {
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

/** Returns the text that precedes the first invalid byte. */
function decodeValidPrefix(encoding: string, bytes: Uint8Array): string {
  const decodeUpTo = (end: number): string =>
    new TextDecoder(encoding, { fatal: true }).decode(bytes.subarray(0, end), { stream: true });
  let validLength = 0;
  let invalidLength = bytes.length + 1;
  while (invalidLength - validLength > 1) {
    const middle = (validLength + invalidLength) >>> 1;
    try {
      decodeUpTo(middle);
      validLength = middle;
    } catch {
      invalidLength = middle;
    }
  }
  return decodeUpTo(validLength);
}

/** Decodes text and drops its byte-order mark. An invalid byte causes an error and is never replaced with `\uFFFD`. */
export function decodeText(bytes: Uint8Array, options: DecodeOptions): { text: string; encoding: string } {
  const { subject, hint } = options;
  const label = detectEncoding(bytes) ?? options.encoding ?? 'utf-8';
  const encoding = label === 'utf-8' ? label : resolveEncoding(label);
  if (!encoding) {
    throw new Problem('invalid_encoding', `${subject}: the encoding ${quote(label)} is not supported.`, {
      hint: 'Use UTF-8.',
    });
  }
  try {
    return { text: decodeAs(encoding, bytes), encoding };
  } catch {
    const valid = decodeValidPrefix(encoding, bytes);
    const place = `${subject}:${formatLineColumn(valid, valid.length)}`;
    throw new Problem('invalid_encoding', `${place}: these bytes are not valid ${encoding.toUpperCase()}.`, { hint });
  }
}

const ESCAPE = 0x1b;

/** Whether the bytes are probably UTF-8. An ESC byte suggests ISO-2022, whose bytes also pass as valid UTF-8. */
export function looksLikeUtf8(bytes: Uint8Array): boolean {
  return isUtf8(bytes) && !bytes.includes(ESCAPE);
}
