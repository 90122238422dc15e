import type { Json } from '../json/value.js';
import { getRowOrder, type Row, type RowObserver } from './row-index.js';
import { findSortedPosition } from './sorted.js';

/** The length of the short n-grams, and so of the shortest text that the index can search for. */
export const SHORT_NGRAM_LENGTH = 3;
/** Common words share most of their short n-grams, but few of their long ones. */
const LONG_NGRAM_LENGTH = 5;

const HASH_BITS = 10;
const ROWS_PER_BLOCK = 32;
/** Only this many characters of a search text are looked up, because more would hardly narrow down the rows further. */
const MAX_LOOKUP_LENGTH = 16;

/** Reduces a 32-bit value to `HASH_BITS` bits by Fibonacci hashing. */
const hashNgram = (ngram: number): number => Math.imul(ngram, 0x9e3779b1) >>> (32 - HASH_BITS);

/** For each n-gram of the text, sets `bit` in the element of `bitsByHash` at the n-gram's hash. */
function markNgrams(bitsByHash: Int32Array, text: string, bit: number): void {
  // These are rolling hashes. Each new character shifts the older ones left, until they drop out of the 32 bits.
  let short = 0;
  let long = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    short = (short << Math.ceil(32 / SHORT_NGRAM_LENGTH)) ^ code;
    long = (long << Math.ceil(32 / LONG_NGRAM_LENGTH)) ^ code;
    if (at >= SHORT_NGRAM_LENGTH - 1) bitsByHash[hashNgram(short)]! |= bit;
    if (at >= LONG_NGRAM_LENGTH - 1) bitsByHash[hashNgram(long)]! |= bit;
  }
}

/**
 * An n-gram index that rules out most rows that cannot contain a text. It uses 128 bytes per row. A block covers 32
 * rows and has one 32-bit word per n-gram hash. Each bit says whether one row has such an n-gram.
 */
export class TextIndex implements RowObserver {
  /**
   * The rows in order. A removed row keeps its slot, with no bit set, because an undo may restore the row. Only the
   * last slot is freed when its row is removed.
   */
  readonly #slots: Row[] = [];
  readonly #blocks: Int32Array[] = [];
  #rowCount = 0;
  #hasUnindexedRows = false;

  constructor(
    rows: readonly Row[],
    /** Returns a row's search text, which is the case-folded text that a full-text search looks in. */
    private readonly getText: (row: Row) => string,
  ) {
    for (const row of rows) this.add(row);
  }

  /** True if a row could not be indexed, or if too many slots belong to removed rows. */
  get needsRebuild(): boolean {
    return this.#hasUnindexedRows || this.#slots.length > 2 * this.#rowCount + 1024;
  }

  /** Returns, in order, every row whose search text contains the case-folded `text`, plus a few false positives. */
  findCandidates(text: string): Row[] {
    const marks = new Int32Array(1 << HASH_BITS);
    markNgrams(marks, text.slice(0, MAX_LOOKUP_LENGTH), 1);
    const ngramHashes: number[] = [];
    for (let hash = marks.indexOf(1); hash >= 0; hash = marks.indexOf(1, hash + 1)) ngramHashes.push(hash);
    const rows: Row[] = [];
    this.#blocks.forEach((block, index) => {
      let bits = -1;
      for (const ngramHash of ngramHashes) bits &= block[ngramHash]!;
      // Each set bit is a candidate row. Each iteration finds the lowest set bit, and then clears it.
      for (; bits !== 0; bits &= bits - 1)
        rows.push(this.#slots[index * ROWS_PER_BLOCK + 31 - Math.clz32(bits & -bits)]!);
    });
    return rows;
  }

  add(row: Row): void {
    this.#rowCount++;
    const isNewest = row.order > (this.#slots.at(-1)?.order ?? -1);
    if (isNewest) this.#slots.push(row);
    const slot = isNewest ? this.#slots.length - 1 : findSortedPosition(this.#slots, row, getRowOrder);
    // A reset puts a removed item back as a new row, which takes over the old row's slot.
    if (this.#slots[slot]?.order === row.order) this.#slots[slot] = row;
    this.#mark(row, slot, true);
  }

  remove(row: Row): void {
    this.#rowCount--;
    this.#mark(row, findSortedPosition(this.#slots, row, getRowOrder), false);
    // Free the last slot. The writes of a batch are applied and undone once before they are saved, so appended rows
    // would otherwise leave unused slots behind.
    if (this.#slots.at(-1) === row) this.#slots.pop();
  }

  isAffected(before: Json, after: Json): boolean {
    return before !== after;
  }

  /** Sets or clears the bits of a row. If the row has no slot of its own, the index is marked for a rebuild. */
  #mark(row: Row, slot: number, isPresent: boolean): void {
    this.#hasUnindexedRows ||= this.#slots[slot] !== row;
    if (this.#hasUnindexedRows) return;
    const block = (this.#blocks[Math.floor(slot / ROWS_PER_BLOCK)] ??= new Int32Array(1 << HASH_BITS));
    const bit = 1 << (slot % ROWS_PER_BLOCK);
    if (isPresent) markNgrams(block, this.getText(row), bit);
    else for (let hash = 0; hash < block.length; hash++) block[hash]! &= ~bit;
  }
}
