import { MAX_HEAP_BYTES, requireHeap } from '../heap.js';
import { isArray, isContainer, type Json } from './value.js';

/** The estimated heap bytes that an operation on JSON needs per character and per value. */
export interface HeapCosts {
  readonly character: number;
  readonly value: number;
}

/** The heap bytes that parsed JSON needs in V8. */
const PARSE_COSTS: HeapCosts = { character: 1, value: 24 };
const PRINT_COSTS: HeapCosts = { character: 2, value: 16 };
/** The cost of printing a response with indentation, for `requireHeapForResponse`. */
export const INDENTED_HEAP_COSTS: HeapCosts = { character: 4, value: 64 };
/** A parsed array or object needs about as much memory as this many other values. */
const VALUES_PER_CONTAINER = 3;
/** A write needs several copies of its body, because it also validates, indexes, saves and publishes the data. */
const COPIES_PER_WRITE = 8;
const COPIES_PER_SAVE = 3;
/** A response whose estimate is below this is sent without a check of the heap. */
const MIN_CHECKED_RESPONSE_BYTES = 16 * 1024;
/** Shorter text needs too little memory to be worth scanning. */
const MIN_COUNTED_LENGTH = 16 * 1024;

function countOccurrences(text: string, needle: string): number {
  let count = 0;
  for (let at = text.indexOf(needle); at >= 0; at = text.indexOf(needle, at + 1)) count++;
  return count;
}

/**
 * Estimates the heap bytes that a text needs once it is parsed. `separator` is the character between its values.
 * Separators and brackets inside strings are counted too.
 */
export function estimateParsedBytes(text: string, separator = ','): number {
  if (text.length < MIN_COUNTED_LENGTH) return text.length * PARSE_COSTS.character;
  const values =
    countOccurrences(text, separator) +
    VALUES_PER_CONTAINER * (countOccurrences(text, '{') + countOccurrences(text, '['));
  return text.length * PARSE_COSTS.character + values * PARSE_COSTS.value;
}

/** Throws if the heap is too full to parse and write a body. `separator` divides its values, as `&` does in a form. */
export function requireHeapForBody(text: string, separator: string): void {
  // A GraphQL body may hold `#` comments. The graphql package keeps a token in memory for each, and its token limit
  // does not count those tokens.
  const comments = text.length < MIN_COUNTED_LENGTH ? 0 : countOccurrences(text, '#');
  requireHeap(COPIES_PER_WRITE * (estimateParsedBytes(text, separator) + comments * PARSE_COSTS.value), 'The body');
}

/** Throws if the heap is too full for a save that prints about `fileBytes` of new JSON. */
export function requireHeapToPrint(fileBytes: number): void {
  requireHeap(COPIES_PER_SAVE * fileBytes, 'Saving this');
}

/**
 * Throws if the heap is too full to print a response. A small response always passes, so that errors and the results of
 * small writes are sent even with a full heap.
 */
export function requireHeapForResponse(root: Json, costs = PRINT_COSTS): void {
  let bytes = 0;
  const add = (value: Json): void => {
    bytes += costs.value + (typeof value === 'string' ? value.length * costs.character : 0);
    if (!isContainer(value) || bytes > MAX_HEAP_BYTES) return;
    if (isArray(value)) return value.forEach(add);
    for (const key in value) {
      bytes += key.length * costs.character;
      add(value[key]!);
    }
  };
  add(root);
  if (bytes >= MIN_CHECKED_RESPONSE_BYTES) requireHeap(bytes, 'The answer', 'response_too_large');
}
