import { detectLayout } from '../../core/json/layout.js';
import { estimatePrintedSize } from '../../core/json/measure.js';
import type { Pausable } from '../../core/json/outline.js';
import { reprint } from '../../core/json/reprint.js';
import { getField, isArray, type Json, buildObject } from '../../core/json/value.js';
import { type Change, type Data, SCHEMA_KEY } from '../../core/store/change.js';
import { getArrayCollectionName, type ParsedSource, type DataRoot } from '../source-text.js';
import { runWithPauses } from './run-with-pauses.js';
import { computeSha256 } from './sha256.js';

/** The JSON text that is used in place of a missing or empty file. */
const BLANK_FILE = Buffer.from('{}\n');
/** The maximum size of one character of a resource name after JSON escaping, as in `\u0000`. */
const ESCAPED_CHARACTER_BYTES = 6;
/** An item is nested two levels deep in the file: in the root object, and in its collection's array. */
const ITEM_DEPTH = 2;

/** The content of a data file at one point in time, as bytes and as parsed data. */
export class FileVersion {
  #hash: Promise<string> | undefined;
  #indentWidth: number | undefined;

  constructor(
    readonly bytes: Buffer,
    readonly parsed: ParsedSource,
    /**
     * Whether the file's top-level JSON value is an array, so that the file holds one collection. It stays true after
     * the file's collection is dropped, so that the collection is saved as an array if it is created again.
     */
    readonly isArrayFile = isArray(parsed.root),
  ) {}

  static readonly EMPTY = new FileVersion(Buffer.alloc(0), {
    root: undefined,
    data: new Map(),
    json: BLANK_FILE,
    isLossy: false,
  });

  get data(): Data {
    return this.parsed.data;
  }

  /** Whether the file is missing, or has only white space and comments. */
  get isBlank(): boolean {
    return this.parsed.root === undefined;
  }

  get indentWidth(): number {
    return (this.#indentWidth ??= detectLayout(this.parsed.json).indent.length);
  }

  /** Returns an upper bound for the number of bytes that the changes add to the file. */
  estimateGrowth(changes: readonly Change[]): number {
    let growth = 0;
    for (const change of changes) {
      if (change.type === 'drop' || change.type === 'remove') continue;
      const value = change.type === 'append' ? change.values : change.value;
      growth +=
        estimatePrintedSize(value, this.indentWidth, ITEM_DEPTH) + ESCAPED_CHARACTER_BYTES * change.resource.length;
    }
    return growth;
  }

  computeHash(): Promise<string> {
    return (this.#hash ??= computeSha256([this.bytes]));
  }

  /** Frees the buffer without waiting for a full garbage collection. The version must not be read afterwards. */
  freeBuffer(): void {
    // A transfer detaches the memory from `bytes`. Skip a slice, whose memory other buffers may share.
    const { buffer, byteLength } = this.bytes;
    if (byteLength > 0 && byteLength === buffer.byteLength)
      structuredClone(buffer, { transfer: [buffer as ArrayBuffer] });
  }

  /**
   * Returns a version that holds `data`, formatted like this one. `data` must not change afterwards. `label` is the
   * file's name in messages. It also names the collection of an array file: `users` for `users.json`.
   */
  createNext(data: Data, label: string): Promise<FileVersion> {
    return runWithPauses(this.serializeNext(data, label));
  }

  /** Does the work of `createNext` as a generator, which a synchronous caller can run to its end. */
  *serializeNext(data: Data, label: string): Pausable<FileVersion> {
    const { root: oldRoot, json } = this.parsed;
    const root = this.#buildRoot(data, label);
    const bytes = yield* oldRoot ? reprint(json, oldRoot, root) : reprint(BLANK_FILE, {}, root);
    return new FileVersion(bytes, { root, data, json: bytes, isLossy: false }, this.isArrayFile);
  }

  #buildRoot(data: Data, label: string): DataRoot {
    const items = data.get(getArrayCollectionName(label));
    if (this.isArrayFile && data.size === 1 && isArray(items)) return items;
    const entries: [string, Json][] = [...data];
    const oldRoot = this.parsed.root ?? {};
    const schema = getField(oldRoot, SCHEMA_KEY);
    if (schema !== undefined) entries.splice(Object.keys(oldRoot).indexOf(SCHEMA_KEY), 0, [SCHEMA_KEY, schema]);
    return buildObject(entries);
  }
}
