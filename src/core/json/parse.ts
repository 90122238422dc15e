import { quote } from '../errors.js';
import { requireHeap } from '../heap.js';
import { parseNatively } from './parse-natively.js';
import { type DepthLimit, Parser } from './parser.js';
import { Scanner } from './scanner.js';
import { fieldOf, isArray, type Json } from './value.js';
import { weightOfText } from './weight.js';

export interface ParseOptions extends DepthLimit {
  /** Names the text in messages, which read `subject:line:column: cause`. */
  readonly subject: string;
}

/** Parses strict JSON, keeping every number's value and every key's place. */
export function parseJson(text: string, options: ParseOptions): Json {
  const native = parseNatively(text, options.maxDepth);
  if (native !== undefined) return native;
  const scanner = new Scanner(text, options.subject, false);
  const value = new Parser(scanner, options).parse();
  return value === undefined ? scanner.expected('a value') : value;
}

interface Document {
  /** Undefined for a text of nothing but white space and comments. */
  readonly value: Json | undefined;
  /** The text as plain JSON: the text itself, unless it has comments or JSON5. */
  readonly strictText: string;
  readonly warnings: readonly string[];
}

const MAX_WARNINGS = 10;

/** Describes the first few findings, and counts the rest. */
export function summarize<T>(findings: readonly T[], describe: (finding: T) => string, subject: string): string[] {
  const lines = findings.slice(0, MAX_WARNINGS).map(describe);
  const rest = findings.length - lines.length;
  return rest > 0 ? [...lines, `${subject}: and ${rest} more of these.`] : lines;
}

/** Parses a file as people write them: JSON, with comments and trailing commas, or JSON5. */
export function parseDocument(text: string, options: ParseOptions): Document {
  requireHeap(weightOfText(text), options.subject);
  const native = parseNatively(text, options.maxDepth);
  if (native !== undefined) return { value: native, strictText: text, warnings: [] };

  const scanner = new Scanner(text, options.subject, true);
  const parser = new Parser(scanner, options);
  const value = parser.parse();
  const warnings = summarize(
    parser.duplicateKeys,
    ({ key, offset }) => `${scanner.placeOf(offset)}: duplicate key ${quote(key)}. The last one wins.`,
    options.subject,
  );
  return { value, strictText: scanner.strictText(), warnings };
}

/** Gives `subject:line:column` for the items of a document's collections. It costs a slow parse. */
export function itemPlacesIn(text: string, options: ParseOptions): (collection: string, index: number) => string {
  const scanner = new Scanner(text, options.subject, true);
  const parser = new Parser(scanner, options);
  const root = parser.parse();
  return (collection, index) => {
    const offsets = parser.itemOffsets.get(isArray(root) ? root : fieldOf(root, collection));
    return scanner.placeOf(offsets?.[index] ?? 0);
  };
}
