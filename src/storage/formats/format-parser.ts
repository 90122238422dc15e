import { Problem } from '../../core/errors.js';
import type { Json } from '../../core/json/value.js';

/** Information about the file that is being parsed. */
export interface ParseContext {
  /** The file's name in messages. */
  readonly label: string;
  /** The id field of the collection that is named after the file. */
  readonly idField: string;
  /** The deepest nesting that an item may have. */
  readonly maxDepth: number;
  readonly warn: (message: string) => void;
}

/** Turns the text of a data file into an object of resources, or into the items of one collection. */
export type FormatParser = (text: string, context: ParseContext) => Json;

export function createFormatError(
  { label }: ParseContext,
  line: number | undefined,
  cause: string,
  hint?: string,
): Problem {
  return new Problem('source_unreadable', `${label}${line === undefined ? '' : `:${line}`}: ${cause}`, { hint });
}
