import { jsonpath, type JSONValue } from 'json-p3';
import { getErrorMessage, Problem } from '../../core/errors.js';
import { toRoundedCopy } from '../../core/json/from-js.js';
import { ExactNumber, numberFromLiteral } from '../../core/json/number.js';
import type { Json } from '../../core/json/value.js';

/** Returns the path of each node that a JSONPath selects in `root`. */
type Selector = (root: Json) => string[][];

/** Captures the numbers in a JSONPath. It also matches quoted strings, so that the digits in them are skipped. */
const TEXT_OR_NUMBER = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|(?<![\w.])(\d+(?:\.\d+)?)/g;

/** Finds a number that a double cannot hold exactly. A filter would round it, and so match nearby numbers too. */
function findInexactNumber(path: string): string | undefined {
  return Array.from(path.matchAll(TEXT_OR_NUMBER), ([, number]) => number).find(
    (number) => number !== undefined && numberFromLiteral(number) instanceof ExactNumber,
  );
}

/** Compiles a JSONPath as defined by RFC 9535, which cannot run code. `subject` names it in error messages. */
export function compileJsonPath(path: Json | undefined, subject: string): Selector {
  try {
    if (typeof path !== 'string') throw new Error('it must be text');
    const inexactNumber = findInexactNumber(path);
    if (inexactNumber) throw new Error(`a filter cannot compare ${inexactNumber} exactly, but a WhereRule can`);
    const query = jsonpath.compile(path);
    return (root) =>
      query
        .query(toRoundedCopy<JSONValue>(root))
        .locations()
        .map((location) => location.map(String));
  } catch (error) {
    throw new Problem('invalid_body', `${subject} is no JSONPath: ${getErrorMessage(error)}.`);
  }
}
