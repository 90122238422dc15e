import type { Json } from '../json/value.js';
import { orderOf, type Row, type RowObserver } from './row-index.js';
import { positionOf } from './sorted.js';

/** The shortest text that the index can help with. */
export const SHORT_RUN = 3;
/** Common words share most of their short runs, and few of these. */
const LONG_RUN = 5;

const HASH_BITS = 10;
const ROWS_IN_A_BLOCK = 32;
/** The start of a long text narrows it down as well as all of it. */
const MAX_PROBE_LENGTH = 16;

const hashOf = (run: number): number => Math.imul(run, 0x9e3779b1) >>> (32 - HASH_BITS);

/** Sets `bit` in the word of each run of a text. */
function markRuns(words: Int32Array, text: string, bit: number): void {
  // Each holds the last characters at a few bits apart, so the older ones are shifted out.
  let [short, long] = [0, 0];
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    short = (short << Math.ceil(32 / SHORT_RUN)) ^ code;
    long = (long << Math.ceil(32 / LONG_RUN)) ^ code;
    if (at >= SHORT_RUN - 1) words[hashOf(short)]! |= bit;
    if (at >= LONG_RUN - 1) words[hashOf(long)]! |= bit;
  }
}

/**
 * Rules out most of the rows that cannot hold a text, at 128 bytes a row. For each hash of a run of
 * characters, a block has one word whose bits say which of its 32 rows have such a run.
 */
export class TextIndex implements RowObserver {
  /** In order. A removed row keeps its slot, with no bit set, since a rollback may bring it back. */
  readonly #slots: Row[] = [];
  readonly #blocks: Int32Array[] = [];
  #size = 0;
  #lacksRows = false;

  constructor(
    rows: readonly Row[],
    private readonly textOf: (row: Row) => string,
  ) {
    for (const row of rows) this.add(row);
  }

  /** Whether it has to be built anew. */
  get isWornOut(): boolean {
    return this.#lacksRows || this.#slots.length > 2 * this.#size + 1024;
  }

  /** In order, every row whose search text holds the folded `text`, and a few more. */
  candidatesFor(text: string): Row[] {
    const marks = new Int32Array(1 << HASH_BITS);
    markRuns(marks, text.slice(0, MAX_PROBE_LENGTH), 1);
    const probes: number[] = [];
    for (let hash = marks.indexOf(1); hash >= 0; hash = marks.indexOf(1, hash + 1)) probes.push(hash);
    const rows: Row[] = [];
    this.#blocks.forEach((block, index) => {
      let bits = -1;
      for (const probe of probes) bits &= block[probe]!;
      for (; bits !== 0; bits &= bits - 1)
        rows.push(this.#slots[index * ROWS_IN_A_BLOCK + 31 - Math.clz32(bits & -bits)]!);
    });
    return rows;
  }

  add(row: Row): void {
    this.#size++;
    const isNewest = row.order > (this.#slots.at(-1)?.order ?? -1);
    this.#mark(row, isNewest ? this.#slots.push(row) - 1 : positionOf(this.#slots, row, orderOf), true);
  }

  remove(row: Row): void {
    this.#size--;
    this.#mark(row, positionOf(this.#slots, row, orderOf), false);
    // Each write of a batch is added and taken back once before it is saved.
    if (this.#slots.at(-1) === row) this.#slots.pop();
  }

  isAffected(before: Json, after: Json): boolean {
    return before !== after;
  }

  #mark(row: Row, slot: number, isPresent: boolean): void {
    this.#lacksRows ||= this.#slots[slot] !== row;
    if (this.#lacksRows) return;
    const block = (this.#blocks[Math.floor(slot / ROWS_IN_A_BLOCK)] ??= new Int32Array(1 << HASH_BITS));
    const bit = 1 << (slot % ROWS_IN_A_BLOCK);
    if (isPresent) markRuns(block, this.textOf(row), bit);
    else for (let hash = 0; hash < block.length; hash++) block[hash]! &= ~bit;
  }
}
