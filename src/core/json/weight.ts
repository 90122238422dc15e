import { MAX_HEAP_BYTES, requireHeap } from '../heap.js';
import { isArray, isContainer, type Json } from './value.js';

/** The estimated heap bytes that an operation on JSON needs per character and per value. */
export interface Rates {
  readonly character: number;
  readonly value: number;
}

/** The cost of parsed JSON in V8. An array or an object counts as several values. */
const PARSED: Rates = { character: 1, value: 24 };
const PRINTED: Rates = { character: 2, value: 16 };
const VALUES_IN_A_CONTAINER = 3;
/** A write needs several copies of its body, because it also validates, indexes, saves and publishes the data. */
const COPIES_IN_A_WRITE = 8;
const COPIES_IN_A_SAVE = 3;
/** Shorter text needs too little memory to be worth scanning. */
const MIN_COUNTED_LENGTH = 16 * 1024;

function countOf(text: string, mark: string): number {
  let count = 0;
  for (let at = text.indexOf(mark); at >= 0; at = text.indexOf(mark, at + 1)) count++;
  return count;
}

/**
 * Estimates the heap bytes that a text needs once it is parsed. `separator` is the character between its values.
 * Separators and brackets inside strings are counted too.
 */
export function weightOfText(text: string, separator = ','): number {
  if (text.length < MIN_COUNTED_LENGTH) return text.length * PARSED.character;
  const values = countOf(text, separator) + VALUES_IN_A_CONTAINER * (countOf(text, '{') + countOf(text, '['));
  return text.length * PARSED.character + values * PARSED.value;
}

export function requireHeapForBody(text: string, separator: string): void {
  // The graphql package keeps a token for each comment, and its token limit does not count them.
  const comments = text.length < MIN_COUNTED_LENGTH ? 0 : countOf(text, '#');
  requireHeap(COPIES_IN_A_WRITE * (weightOfText(text, separator) + comments * PARSED.value), 'The body');
}

export function requireHeapToPrint(fileBytes: number): void {
  requireHeap(COPIES_IN_A_SAVE * fileBytes, 'Saving this');
}

/** A response can be far larger than the stored data, because an embedded item is printed each time it occurs. */
export function requireHeapForAnswer(root: Json, rates = PRINTED): void {
  let weight = 0;
  const add = (value: Json): void => {
    weight += rates.value + (typeof value === 'string' ? value.length * rates.character : 0);
    if (!isContainer(value) || weight > MAX_HEAP_BYTES) return;
    if (isArray(value)) return value.forEach(add);
    for (const key in value) {
      weight += key.length * rates.character;
      add(value[key]!);
    }
  };
  add(root);
  requireHeap(weight, 'The answer', 'response_too_large');
}
