import { BACKSLASH, CLOSE_ARRAY, CLOSE_OBJECT, COMMA, OPEN_ARRAY, OPEN_OBJECT, QUOTE } from './char-codes.js';

/** A long computation that pauses at each `yield`, so that the server can handle requests in between. */
export type Pausable<T> = Generator<void, T, void>;

export const STEPS_BETWEEN_PAUSES = 1024;

/** The byte offsets of the members of one array or object in valid JSON. End offsets are exclusive. */
export interface Outline {
  readonly start: number;
  readonly end: number;
  /** In an object, a member starts at its key. */
  readonly memberStarts: readonly number[];
  readonly valueStarts: readonly number[];
  readonly valueEnds: readonly number[];
  /** The outlines of the nested containers that were scanned too, by member index. */
  readonly inner: ReadonlyMap<number, Outline>;
}

const isOpening = (byte: number | undefined): boolean => byte === OPEN_ARRAY || byte === OPEN_OBJECT;
const isClosing = (byte: number | undefined): boolean => byte === CLOSE_ARRAY || byte === CLOSE_OBJECT;
const isBlank = (byte: number | undefined): boolean => byte !== undefined && byte <= 0x20;

export function skipBlank(bytes: Uint8Array, start: number): number {
  let at = start;
  while (isBlank(bytes[at])) at++;
  return at;
}

/** Returns the offset after the closing quote of the string whose opening quote is at `start`. */
export function findStringEnd(bytes: Uint8Array, start: number): number {
  let at = start + 1;
  for (let byte; (byte = bytes[at]) !== QUOTE && byte !== undefined;) at += byte === BACKSLASH ? 2 : 1;
  return at + 1;
}

function findValueEnd(bytes: Uint8Array, start: number): number {
  if (bytes[start] === QUOTE) return findStringEnd(bytes, start);
  let at = start;
  if (!isOpening(bytes[start])) {
    while (at < bytes.length && bytes[at] !== COMMA && !isClosing(bytes[at]) && !isBlank(bytes[at])) at++;
    return at;
  }
  let depth = 0;
  do {
    const byte = bytes[at];
    at = byte === QUOTE ? findStringEnd(bytes, at) : at + 1;
    if (isOpening(byte)) depth++;
    else if (isClosing(byte)) depth--;
  } while (depth > 0 && at < bytes.length);
  return at;
}

/** Scans the container at `start`. If `levels` is above 1, it also outlines the nested containers. */
export function* scanOutline(bytes: Uint8Array, start: number, levels: number): Pausable<Outline> {
  const memberStarts: number[] = [];
  const valueEnds: number[] = [];
  const hasKeys = bytes[start] === OPEN_OBJECT;
  const valueStarts = hasKeys ? [] : memberStarts;
  const inner = new Map<number, Outline>();

  let at = skipBlank(bytes, start + 1);
  while (at < bytes.length && !isClosing(bytes[at])) {
    const index = memberStarts.length;
    memberStarts.push(at);
    if (hasKeys) {
      const colon = skipBlank(bytes, findStringEnd(bytes, at));
      at = skipBlank(bytes, colon + 1);
      valueStarts.push(at);
    }
    const outline = levels > 1 && isOpening(bytes[at]) ? yield* scanOutline(bytes, at, levels - 1) : undefined;
    if (outline) inner.set(index, outline);
    at = outline?.end ?? findValueEnd(bytes, at);
    valueEnds.push(at);
    at = skipBlank(bytes, at);
    if (bytes[at] === COMMA) at = skipBlank(bytes, at + 1);
    if (index % STEPS_BETWEEN_PAUSES === STEPS_BETWEEN_PAUSES - 1) yield;
  }
  return { start, end: at + 1, memberStarts, valueStarts, valueEnds, inner };
}
