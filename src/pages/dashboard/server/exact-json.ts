// The pages use the server's JSON parser and printer, because the native ones round big numbers and reorder keys.
import { Parser } from '../../../core/json/parser.js';
import { Scanner } from '../../../core/json/scanner.js';
import type { Json } from '../../../core/json/value.js';

export * from '../../../core/json/value.js';
export { prettyPrint } from '../../../core/json/layout.js';
export { isNumber } from '../../../core/json/number.js';
export { stringify } from '../../../core/json/stringify.js';

/** The depth limit is above any depth that the server allows. */
const PARSE_OPTIONS = { maxDepth: 600 };

/** Returns undefined if the text has no value, and throws if it is not valid JSON. */
export function parse(text: string): Json | undefined {
  return new Parser(new Scanner(text, '', false), PARSE_OPTIONS).parse();
}

interface JsonSyntaxError {
  readonly line: number;
  readonly column: number;
  readonly cause: string;
}

/** Returns the first error if the text is not exactly one JSON value, or if it has a duplicate key. */
export function findSyntaxError(text: string): JsonSyntaxError | undefined {
  const scanner = new Scanner(text, '', false);
  const parser = new Parser(scanner, PARSE_OPTIONS);
  try {
    if (parser.parse() === undefined) scanner.failExpecting('a value');
    const [duplicate] = parser.duplicateKeys;
    if (duplicate) scanner.fail(`the key ${JSON.stringify(duplicate.key)} is there twice`, duplicate.offset);
    return undefined;
  } catch (error) {
    // The scanner's message is `file:line:column: cause`, and the file name is empty here.
    const [, line, column, cause] = /^:(\d+):(\d+): (.*)$/s.exec((error as Error).message)!;
    return { line: Number(line), column: Number(column), cause: cause! };
  }
}
