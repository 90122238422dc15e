import { jsonpath, type JSONValue } from 'json-p3';
import { messageOf, Problem } from '../core/errors.js';
import { stringify } from '../core/json/stringify.js';
import type { Json } from '../core/json/value.js';

/** The places in a value that a path selects. */
export type Selector = (root: Json) => string[][];

/** RFC 9535, which has no way to run code. */
export function selectorOf(path: Json | undefined, subject: string): Selector {
  try {
    if (typeof path !== 'string') throw new Error('it must be text');
    const query = jsonpath.compile(path);
    // The library knows only doubles, so it searches a copy.
    return (root) =>
      query
        .query(JSON.parse(stringify(root)) as JSONValue)
        .locations()
        .map((location) => location.map(String));
  } catch (error) {
    throw new Problem('invalid_body', `${subject} is no JSONPath: ${messageOf(error)}.`);
  }
}
