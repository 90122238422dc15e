import { Problem, quote } from '../errors.js';
import { requireHeap } from '../heap.js';
import { estimateParsedBytes } from './heap-estimates.js';
import { parseNatively } from './parse-natively.js';
import { type DepthLimit, Parser } from './parser.js';
import { Scanner } from './scanner.js';
import { getField, isArray, type Json } from './value.js';

export interface ParseOptions extends DepthLimit {
  /** The name of the text in error messages, which have the form `subject:line:column: cause`. */
  readonly subject: string;
}

/** Parses strict JSON. It preserves the exact value of numbers and the order of keys. */
export function parseJson(text: string, options: ParseOptions): Json {
  const native = parseNatively(text, options.maxDepth);
  if (native !== undefined) return native;
  const scanner = new Scanner(text, options.subject, false);
  const value = new Parser(scanner, options).parse();
  return value === undefined ? scanner.failExpecting('a value') : value;
}

interface ParsedDocument {
  /** Undefined if the text holds only white space and comments. */
  readonly value: Json | undefined;
  /** The text converted to strict JSON. It differs from the input only if the input has comments or JSON5 syntax. */
  readonly strictText: string;
  readonly warnings: readonly string[];
}

const MAX_WARNINGS = 10;

/** Returns a warning for each of the first few findings, and one that counts the rest. `subject` names the file. */
export function summarizeWarnings<T>(
  findings: readonly T[],
  describe: (finding: T) => string,
  subject: string,
): string[] {
  const lines = findings.slice(0, MAX_WARNINGS).map(describe);
  const rest = findings.length - lines.length;
  return rest > 0 ? [...lines, `${subject}: and ${rest} more of these.`] : lines;
}

/** Parses a hand-written file, which may be JSON, JSON with comments and trailing commas, or JSON5. */
export function parseDocument(text: string, options: ParseOptions): ParsedDocument {
  requireHeap(estimateParsedBytes(text), options.subject);
  const native = parseNatively(text, options.maxDepth);
  if (native !== undefined) return { value: native, strictText: text, warnings: [] };

  const scanner = new Scanner(text, options.subject, true);
  const parser = new Parser(scanner, options);
  const value = parser.parse();
  const warnings = summarizeWarnings(
    parser.duplicateKeys,
    ({ key, offset }) => `${scanner.formatLocation(offset)}: duplicate key ${quote(key)}. The last one wins.`,
    options.subject,
  );
  return { value, strictText: scanner.buildStrictText(), warnings };
}

/**
 * Returns a function that finds the `subject:line:column` of a collection's item. The text is parsed with the slow
 * `Parser`, because `JSON.parse` reports no positions.
 */
export function createItemLocator(text: string, options: ParseOptions): (collection: string, index: number) => string {
  const scanner = new Scanner(text, options.subject, true);
  const parser = new Parser(scanner, options);
  const root = parser.parse();
  return (collection, index) => {
    const offsets = parser.itemOffsets.get(isArray(root) ? root : getField(root, collection));
    return scanner.formatLocation(offsets?.[index] ?? 0);
  };
}

/** Returns undefined for text that is not JSON, or that breaks a limit. */
export function tryParseJson(text: string, maxDepth: number): Json | undefined {
  try {
    return parseJson(text, { subject: 'text', maxDepth });
  } catch (error) {
    if (error instanceof Problem) return undefined;
    throw error;
  }
}
