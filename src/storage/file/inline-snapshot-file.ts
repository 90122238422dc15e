import { hash } from 'node:crypto';
import { readFile, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { prettyPrint } from '../../core/json/layout.js';
import { parseDocument } from '../../core/json/parse.js';
import { stringify } from '../../core/json/stringify.js';
import { isArray, type Json, buildObject } from '../../core/json/value.js';
import {
  applyChanges,
  type Change,
  type Data,
  MAX_RECORD_DEPTH,
  getChangeItems,
  withChangeItems,
} from '../../core/store/change.js';
import type { Archive, SnapshotInfo } from '../archive/archive.js';
import { copyInlineSnapshot, INLINE_SNAPSHOTS_TABLE, splitArray, splitObject } from '../archive/inline-snapshot.js';
import { createDurably, renameWithRetry, syncFolder, withFile, writeAt } from './durable-fs.js';
import { FileVersion } from './file-version.js';
import { type Batch, findMissingBatches, decodeJournal, encodeBaseRecord } from './journal-format.js';
import { Journal } from './journal.js';
import { StateFolder } from './state-folder.js';

const NEWLINE = 0x0a;

/**
 * Migrates the server state's file and journal from the old format, in which snapshots were stored "inline", as a table
 * of the server state. The snapshots may be far too large for the heap, so each stays an unparsed buffer in
 * `#snapshotRecords`. The snapshots table in `#tables` holds indexes into that array.
 */
export class InlineSnapshotFile {
  readonly #snapshotRecords: Buffer[] = [];
  readonly #tables = new Map<string, Json>();
  readonly #folder: StateFolder;
  readonly #journal: Journal;
  /** The byte offset after the journal's last complete line, and the number of batches in the journal. */
  #journalEnd: { readonly offset: number; readonly batchCount: number } | undefined;

  private constructor(private readonly path: string) {
    this.#folder = new StateFolder(path);
    this.#journal = new Journal(this.#folder);
  }

  /** Returns undefined if the state has no inline snapshots, or if the journal is damaged or for another file. */
  static async read(path: string): Promise<InlineSnapshotFile | undefined> {
    const file = new InlineSnapshotFile(path);
    const bytes = await readFile(path);
    for (const [name, json] of await splitObject(bytes)) {
      const table =
        name === INLINE_SNAPSHOTS_TABLE
          ? (await splitArray(json)).map((record) => file.#addRecord(record))
          : parseDocument(json.toString(), { subject: path, maxDepth: MAX_RECORD_DEPTH }).value!;
      file.#tables.set(name, table);
    }
    const isConsistent = !file.#journal.exists || (await file.#replayJournal(hash('sha256', bytes)));
    // After a crash in `removeSnapshots`, the file may have no snapshots while the journal still holds some.
    const hasSnapshots = file.#tables.has(INLINE_SNAPSHOTS_TABLE) || file.#snapshotRecords.length > 0;
    return isConsistent && hasSnapshots ? file : undefined;
  }

  /** The server state without the snapshots. */
  get otherTables(): Data {
    return new Map([...this.#tables].filter(([name]) => name !== INLINE_SNAPSHOTS_TABLE));
  }

  async copyTo(archive: Archive<SnapshotInfo>): Promise<void> {
    const indexes = this.#tables.get(INLINE_SNAPSHOTS_TABLE);
    for (const [position, index] of (isArray(indexes) ? indexes : []).entries())
      await copyInlineSnapshot(this.#snapshotRecords[index as number]!, position, archive);
  }

  /**
   * Rewrites the file without the snapshots. The caller must hold the state folder's lock. After a crash at any step,
   * the next start finds either the old state or the new one.
   */
  async removeSnapshots(): Promise<void> {
    const bytes = Buffer.from(`${prettyPrint(buildObject([...this.otherTables]))}\n`);
    this.#folder.create();
    const temporary = this.#folder.newTemporaryPath();
    await createDurably(temporary, bytes, await stat(this.path));
    const end = this.#journalEnd;
    if (end) {
      // Append a `BaseRecord` that says the new file holds every batch. The journal is then valid for both the old and
      // the new file.
      await withFile(this.#journal.path, 'r+', async (handle) => {
        await handle.truncate(end.offset);
        await writeAt(handle, encodeBaseRecord(hash('sha256', bytes), end.batchCount), end.offset);
        await handle.sync();
      });
    }
    await renameWithRetry(temporary, this.path);
    await syncFolder(dirname(this.path));
    await this.#journal.remove();
  }

  #addRecord(record: Buffer): number {
    return this.#snapshotRecords.push(record) - 1;
  }

  #replaceSnapshotsWithIndexes(change: Change): Change {
    if (change.resource !== INLINE_SNAPSHOTS_TABLE) return change;
    const indexes = getChangeItems(change).map((record) => this.#addRecord(Buffer.from(stringify(record))));
    return withChangeItems(change, indexes);
  }

  /**
   * Applies the journal to `#tables`. Returns false if the journal is damaged or is based on another file. To save
   * memory it decodes one line at a time, each prefixed with the journal's first line, which `decodeJournal` requires.
   */
  async #replayJournal(fileHash: string): Promise<boolean> {
    const { path } = this.#journal;
    const bytes = await readFile(path);
    let offset = bytes.indexOf(NEWLINE) + 1 || bytes.length;
    const firstLine = bytes.subarray(0, offset);
    const bases = [...decodeJournal(firstLine, path).bases];
    const batches: Batch[] = [];
    while (offset < bytes.length) {
      const end = bytes.indexOf(NEWLINE, offset) + 1 || bytes.length;
      const line = decodeJournal(Buffer.concat([firstLine, bytes.subarray(offset, end)]), path);
      if (line.isLastLineCutOff && end < bytes.length) return false;
      if (line.isLastLineCutOff) break;
      bases.push(...line.bases.slice(1));
      batches.push(...line.batches.map((batch) => batch.map((change) => this.#replaceSnapshotsWithIndexes(change))));
      offset = end;
    }
    // `FileVersion.EMPTY` is enough here, because the version matters only for a file that holds a single array.
    const missing = findMissingBatches(FileVersion.EMPTY, fileHash, { bases, batches, isLastLineCutOff: false });
    if (missing) applyChanges(this.#tables, missing.flat());
    this.#journalEnd = { offset, batchCount: batches.length };
    return missing !== undefined;
  }
}
