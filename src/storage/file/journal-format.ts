import { crc32 } from 'node:zlib';
import { Problem } from '../../core/errors.js';
import { parseJson } from '../../core/json/parse.js';
import { stringify } from '../../core/json/stringify.js';
import { applyChanges, type Change, copyData, type Data, MAX_RECORD_DEPTH } from '../../core/store/change.js';
import type { FileVersion } from './file-version.js';
import { isSameIgnoringCase } from './same-path.js';

/** Version 2 adds the change type `insert`. Every journal of version 1 is valid in version 2. */
const JOURNAL_VERSION = 2;
const NEWLINE = 0x0a;
const CHECKSUM_LENGTH = 8;
const CHECKSUM_PLACEHOLDER = Buffer.alloc(CHECKSUM_LENGTH + 1, ' ');
const BATCH_START = Buffer.from('{"changes":[');
const BATCH_END = Buffer.from(']}');
const LINE_END = Buffer.of(NEWLINE);

/** The changes of one commit. */
export type Batch = readonly Change[];

/**
 * Records that the data file whose hash is `file` holds the first `through` batches. A journal starts with such a
 * record, with `through` at 0. `version` is the version of the journal format.
 */
export type BaseRecord = { readonly version: number; readonly file: string; readonly through: number };

type JournalRecord = BaseRecord | { readonly changes: Batch };

function computeChecksum(bytes: Buffer): string {
  return crc32(bytes).toString(16).padStart(CHECKSUM_LENGTH, '0');
}

/** Builds a journal line: the CRC-32 of the JSON in hex, a space, and the JSON. */
function encodeLine(json: readonly Buffer[]): Buffer {
  const line = Buffer.concat([CHECKSUM_PLACEHOLDER, ...json, LINE_END]);
  line.write(computeChecksum(line.subarray(CHECKSUM_LENGTH + 1, -1)));
  return line;
}

export function encodeBaseRecord(fileHash: string, through: number): Buffer {
  return encodeLine([
    Buffer.from(stringify({ version: JOURNAL_VERSION, file: fileHash, through } satisfies BaseRecord)),
  ]);
}

/** Serializes each change separately, because one string for a large batch may not fit in the heap. */
export function encodeBatch(changes: Batch): Buffer {
  const members = changes.map((change, index) => Buffer.from((index > 0 ? ',' : '') + stringify(change)));
  return encodeLine([BATCH_START, ...members, BATCH_END]);
}

/** Returns undefined if the line is damaged or cut off. */
function decodeLine(line: Buffer, label: string): JournalRecord | undefined {
  const json = line.subarray(CHECKSUM_LENGTH + 1);
  if (line.toString('latin1', 0, CHECKSUM_LENGTH) !== computeChecksum(json) || json.length === 0) return undefined;
  return parseJson(json.toString(), { subject: label, maxDepth: MAX_RECORD_DEPTH }) as JournalRecord;
}

/**
 * Detects two records on one line, which happens if the newline between them is damaged. Such a line is reported as
 * damage. It must not be mistaken for a last line that a crash cut off, which is dropped.
 */
function endsWithCompleteRecord(line: Buffer, label: string): boolean {
  const start = line.lastIndexOf(' {"changes":') - CHECKSUM_LENGTH;
  return start > 0 && decodeLine(line.subarray(start), label) !== undefined;
}

export interface JournalContent {
  /** The versions of the data file that the journal can be replayed on. */
  readonly bases: readonly BaseRecord[];
  readonly batches: readonly Batch[];
  /** True if a crash left the last line incomplete. That line is not in `bases` or `batches`. */
  readonly isLastLineCutOff: boolean;
}

export function decodeJournal(bytes: Buffer, label: string): JournalContent {
  const bases: BaseRecord[] = [];
  const batches: Batch[] = [];
  for (let start = 0, line = 1; start < bytes.length; line++) {
    const end = bytes.indexOf(NEWLINE, start);
    const record = end < 0 ? undefined : decodeLine(bytes.subarray(start, end), label);
    if (!record) {
      // A journal is created atomically with its first line, so a crash can cut off only a later line.
      const isLast =
        (end < 0 || end === bytes.length - 1) && !endsWithCompleteRecord(bytes.subarray(start, end), label);
      if (line > 1 && isLast) return { bases, batches, isLastLineCutOff: true };
      throw new Problem('source_unreadable', `${label}:${line}: the journal is damaged.`, {
        hint: 'It holds writes that the data file lacks. Move it away to start without them.',
      });
    }
    if ('changes' in record) batches.push(record.changes);
    else if (record.version <= JOURNAL_VERSION) bases.push(record);
    else
      throw new Problem('source_unreadable', `${label} has format ${record.version}, which needs a newer fake-server.`);
    start = end + 1;
  }
  return { bases, batches, isLastLineCutOff: false };
}

/**
 * Changes the resource names in a batch to the letter case of the data file's name. If a file holds one array, its
 * collection is named after the file, which may have been renamed since, as from `Users.json` to `users.json`.
 */
function matchFileNameCase(batch: Batch, { isArrayFile, data }: FileVersion): Batch {
  const [name] = data.keys();
  if (!isArrayFile || name === undefined) return batch;
  return batch.map((change) => (isSameIgnoringCase(change.resource, name) ? { ...change, resource: name } : change));
}

/** Returns the batches that a file lacks, or undefined if the journal is not based on that file. */
export function findMissingBatches(
  fileVersion: FileVersion,
  fileHash: string,
  { bases, batches }: JournalContent,
): readonly Batch[] | undefined {
  const base = bases.findLast(({ file }) => file === fileHash);
  return base && batches.slice(base.through).map((batch) => matchFileNameCase(batch, fileVersion));
}

/**
 * Returns a copy of the file's data with the missing writes from the journal applied, or undefined if the journal is
 * not based on that file.
 */
export function applyJournal(fileVersion: FileVersion, fileHash: string, content: JournalContent): Data | undefined {
  const batches = findMissingBatches(fileVersion, fileHash, content);
  if (!batches) return undefined;
  const recovered = copyData(fileVersion.data);
  applyChanges(recovered, batches.flat());
  return recovered;
}
