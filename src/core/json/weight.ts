import { MAX_HEAP_BYTES, requireHeap } from '../heap.js';
import { isArray, isContainer, type Json } from './value.js';

/** What some work on JSON takes of the heap, in bytes. */
export interface Rates {
  readonly character: number;
  readonly value: number;
}

/** As V8 holds parsed text. An array or an object counts as several values. */
const PARSED: Rates = { character: 1, value: 24 };
const PRINTED: Rates = { character: 2, value: 16 };
const VALUES_IN_A_CONTAINER = 3;
/** A write also checks, indexes, saves and announces what it has parsed. */
const COPIES_IN_A_WRITE = 8;
const COPIES_IN_A_SAVE = 3;
/** Shorter text cannot matter, and is not worth a pass. */
const MIN_COUNTED_LENGTH = 16 * 1024;

function countOf(text: string, mark: string): number {
  let count = 0;
  for (let at = text.indexOf(mark); at >= 0; at = text.indexOf(mark, at + 1)) count++;
  return count;
}

/** About the bytes that a text takes once it is parsed, where `separator` parts its values. Marks inside a string count too. */
export function weightOfText(text: string, separator = ','): number {
  if (text.length < MIN_COUNTED_LENGTH) return text.length * PARSED.character;
  const values = countOf(text, separator) + VALUES_IN_A_CONTAINER * (countOf(text, '{') + countOf(text, '['));
  return text.length * PARSED.character + values * PARSED.value;
}

export function requireHeapForBody(text: string, separator: string): void {
  // graphql keeps a token for each comment, and its limit on tokens does not count them.
  const comments = text.length < MIN_COUNTED_LENGTH ? 0 : countOf(text, '#');
  requireHeap(COPIES_IN_A_WRITE * (weightOfText(text, separator) + comments * PARSED.value), 'The body');
}

export function requireHeapToPrint(fileBytes: number): void {
  requireHeap(COPIES_IN_A_SAVE * fileBytes, 'Saving this');
}

/** An answer can take far more than the data does, since an embedded item is printed each time. */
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
