import { Problem, quote } from '../errors.js';
import { BACKSLASH } from './char-codes.js';
import { type JsonNumber, numberFromLiteral } from './number.js';
import { formatLineColumn } from './position.js';

const STRICT_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
/** A JSON5 number. The groups are the sign, a hexadecimal number, the whole part, the fraction and the exponent. */
const RELAXED_NUMBER = /^([+-]?)(?:(0[xX][\da-fA-F]+)|(?=\.?\d)(0|[1-9]\d*)?(?:\.(\d*))?([eE][+-]?\d+)?)$/;
/** A token without quotes: a key, a number or a literal such as `true`. */
const WORD = /[\p{ID_Continue}$\p{Join_Control}.+\\-]*/uy;
const IDENTIFIER = /^[\p{ID_Start}$_][\p{ID_Continue}$\p{Join_Control}]*$/u;
const REST_OF_LINE = /[^\r\n\u2028\u2029]*/y;
/** The last line break of a text, and the indentation after it. */
const LAST_LINE_INDENT = /(?:\r\n?|\n)[ \t]*(?=[^\r\n]*$)/;
const STRICT_ESCAPE = /["\\/bfnrt]|u[\da-fA-F]{4}/y;
const RELAXED_ESCAPE = /u[\da-fA-F]{4}|x[\da-fA-F]{2}|0(?!\d)|\r\n|[^\dux]/y;
const CHARACTER_BY_ESCAPE: Readonly<Record<string, string>> = {
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
  0: '\0',
};
const LITERALS = new Map([
  ['true', true],
  ['false', false],
  ['null', null],
]);

/** Decodes the text after a backslash, such as `n` or `u00e9`. In JSON5, an escaped line break is dropped. */
function unescape(escape: string): string {
  if (/^[\r\n\u2028\u2029]/.test(escape)) return '';
  return escape.length > 1
    ? String.fromCharCode(parseInt(escape.slice(1), 16))
    : (CHARACTER_BY_ESCAPE[escape] ?? escape);
}

/** Reads JSON tokens, or JSON5 tokens if `relaxed` is set. It records the edits that turn the text into strict JSON. */
export class Scanner {
  offset = 0;
  readonly #edits: { start: number; end: number; text: string }[] = [];

  constructor(
    readonly text: string,
    /** The name of the text in error messages, such as a file path. */
    private readonly subject: string,
    /** Whether syntax beyond strict JSON is accepted, such as comments, single quotes and trailing commas. */
    readonly relaxed: boolean,
  ) {}

  /** The character at `offset`, or undefined at the end of the text. Reading it does not advance. */
  get next(): string | undefined {
    return this.text[this.offset];
  }

  formatLocation(offset: number): string {
    return `${this.subject}:${formatLineColumn(this.text, offset)}`;
  }

  fail(cause: string, offset = this.offset): never {
    throw new Problem('invalid_json', `${this.formatLocation(offset)}: ${cause}.`);
  }

  failExpecting(what: string): never {
    const code = this.text.codePointAt(this.offset);
    if (code === undefined) this.fail(`expected ${what}, but the text ends`);
    const character = String.fromCodePoint(code);
    const codePoint = `U+${code.toString(16).toUpperCase().padStart(4, '0')}`;
    // An invisible character is shown as its code point.
    const found = /[\p{C}\p{Z}]/u.test(character) ? codePoint : quote(character);
    this.fail(`expected ${what}, but found ${found}`);
  }

  /** Records that `buildStrictText` must replace the range from `start` to `end` with `text`. */
  recordEdit(start: number, end: number, text: string): void {
    this.#edits.push({ start, end, text });
  }

  /** Returns the text in the same layout, with the part that has been read converted to strict JSON. */
  buildStrictText(): string {
    let copiedUpTo = 0;
    let strict = '';
    for (const { start, end, text } of this.#edits.toSorted((a, b) => a.start - b.start)) {
      strict += this.text.slice(copiedUpTo, start) + text;
      copiedUpTo = end;
    }
    return strict + this.text.slice(copiedUpTo);
  }

  /** Skips white space and comments. */
  skipBlank(): void {
    const start = this.offset;
    this.#skipJsonWhiteSpace();
    if (!this.relaxed || !this.#isAtRelaxedBlank()) return;

    // Comments split the white space into runs, and the strict text keeps only one run. The last run with a line break
    // is preferred, so that the next token keeps its indentation.
    let keptWhiteSpace = this.text.slice(start, this.offset);
    while (this.#isAtRelaxedBlank()) {
      this.#skipRelaxedBlank();
      const runStart = this.offset;
      this.#skipJsonWhiteSpace();
      const run = this.text.slice(runStart, this.offset);
      if (/[\r\n]/.test(run) || !/[\r\n]/.test(keptWhiteSpace)) keptWhiteSpace = run;
    }
    this.recordEdit(
      start,
      this.offset,
      start === 0 ? '' : (LAST_LINE_INDENT.exec(keptWhiteSpace)?.[0] ?? keptWhiteSpace),
    );
  }

  isAtString(): boolean {
    return this.next === '"' || (this.relaxed && this.next === "'");
  }

  readString(): string {
    const start = this.offset;
    const closing = this.text.charCodeAt(this.offset++);
    let isStrict = this.text[start] === '"';
    let value = '';
    let runStart = this.offset;
    for (let code; (code = this.text.charCodeAt(this.offset)) !== closing;) {
      if (code === BACKSLASH) {
        value += this.text.slice(runStart, this.offset++);
        const strict = this.#consumeMatch(STRICT_ESCAPE);
        const escape = strict ?? (this.relaxed ? this.#consumeMatch(RELAXED_ESCAPE) : undefined);
        if (escape === undefined) this.fail('invalid escape; write a backslash as \\\\', this.offset - 1);
        isStrict &&= strict !== undefined;
        value += unescape(escape);
        runStart = this.offset;
      } else if (code >= 0x20) {
        this.offset++;
      } else if (Number.isNaN(code) || code === 0x0a || code === 0x0d) {
        this.fail('this text has no closing quote on its line', start);
      } else {
        if (!this.relaxed) this.fail('a control character in text must be escaped');
        isStrict = false;
        this.offset++;
      }
    }
    value += this.text.slice(runStart, this.offset++);
    if (!isStrict) this.recordEdit(start, this.offset, JSON.stringify(value));
    return value;
  }

  readKey(): string {
    if (this.isAtString()) return this.readString();
    const start = this.offset;
    const word = this.relaxed ? (this.#consumeMatch(WORD) ?? '') : '';
    const key = word.replaceAll(/\\(u[\da-fA-F]{4})/g, (_, escape: string) => unescape(escape));
    if (!IDENTIFIER.test(key)) {
      this.offset = start;
      this.failExpecting('a key in double quotes');
    }
    this.recordEdit(start, this.offset, JSON.stringify(key));
    return key;
  }

  /** Reads a number, `true`, `false` or `null`. */
  readWord(): JsonNumber | boolean | null {
    const start = this.offset;
    const word = this.#consumeMatch(WORD);
    if (!word) this.failExpecting('a value');
    if (STRICT_NUMBER.test(word)) return numberFromLiteral(word);
    const literal = LITERALS.get(word);
    if (literal !== undefined) return literal;
    if (/^[+-]?(?:NaN|Infinity)$/.test(word)) this.fail(`JSON cannot hold ${word}; use null or text`, start);

    const parts = this.relaxed ? RELAXED_NUMBER.exec(word) : null;
    if (!parts) this.fail(`${quote(word)} is not a number, true, false or null; text needs double quotes`, start);
    const [, sign, hex, whole = '0', fraction, exponent = ''] = parts;
    const digits = hex ? String(BigInt(hex)) : whole + (fraction ? `.${fraction}` : '') + exponent;
    const strict = (sign === '-' ? '-' : '') + digits;
    this.recordEdit(start, this.offset, strict);
    return numberFromLiteral(strict);
  }

  #consumeMatch(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.offset;
    const match = pattern.exec(this.text)?.[0];
    this.offset += match?.length ?? 0;
    return match;
  }

  #skipJsonWhiteSpace(): void {
    for (let code; (code = this.text.charCodeAt(this.offset)) <= 0x20; this.offset++) {
      if (code !== 0x20 && code !== 0x0a && code !== 0x0d && code !== 0x09) return;
    }
  }

  /** Whether a comment starts here, or white space that only JSON5 allows. */
  #isAtRelaxedBlank(): boolean {
    const next = this.next ?? '"';
    if (next === '/') return this.text[this.offset + 1] === '/' || this.text[this.offset + 1] === '*';
    return (next < ' ' || next > '~') && /\s/.test(next);
  }

  #skipRelaxedBlank(): void {
    if (this.text.startsWith('//', this.offset)) {
      this.#consumeMatch(REST_OF_LINE);
    } else if (this.next === '/') {
      const end = this.text.indexOf('*/', this.offset + 2);
      if (end < 0) this.fail('this comment has no closing */');
      this.offset = end + 2;
    } else {
      this.offset++;
    }
  }
}
