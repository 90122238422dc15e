import { MAX_HEAP_BYTES, requireHeap } from '../../core/heap.js';
import { parseDocument } from '../../core/json/parse.js';
import { isArray } from '../../core/json/value.js';
import { copyData, type Data, MAX_RECORD_DEPTH } from '../../core/store/change.js';
import { type Chunks, joinChunks } from '../file/chunks.js';
import { runWithPauses } from '../file/run-with-pauses.js';
import { requireRoot, rootToData } from '../source-text.js';
import { type CopyContent, type DataCopy, isSerialized, type SerializedCopy } from './archive.js';
import { serializeData } from './serialize-data.js';

/** A JavaScript string uses up to two bytes for each character. */
export const HEAP_BYTES_PER_CHARACTER = 2;

/** Serializes the data and the credentials as plain JSON, so each can be used as a data file or credentials file. */
export async function serializeCopy(content: CopyContent): Promise<SerializedCopy> {
  if (isSerialized(content)) return content;
  const { data, credentials } = content;
  return {
    data: await runWithPauses(serializeData(data)),
    credentials: credentials.size > 0 ? await runWithPauses(serializeData(credentials)) : undefined,
  };
}

function toData(dataOrJson: Chunks | Data, subject: string): Data {
  if ('size' in dataOrJson) return copyData(dataOrJson);
  const bytes = joinChunks(dataOrJson);
  // Check the heap before `toString` allocates the text. The parser checks too, but only once the text exists.
  requireHeap(HEAP_BYTES_PER_CHARACTER * bytes.length, subject);
  const { value = null } = parseDocument(bytes.toString(), { subject, maxDepth: MAX_RECORD_DEPTH });
  return rootToData(requireRoot(value, subject), subject);
}

/**
 * Converts a stored copy to data. Throws if the heap has too little room to serve the copy. The result shares no array
 * with the archive, because a collection's indexes are cached for as long as its array lives. A shared array would keep
 * a sandbox's indexes in memory after the sandbox is dropped.
 */
export function parseCopy(content: CopyContent, subject: string): DataCopy {
  const copy = { data: toData(content.data, subject), credentials: toData(content.credentials ?? new Map(), subject) };
  requireHeapForCopy(copy, 'restore');
  return copy;
}

/** The approximate heap bytes that the store needs to index one item, excluding the item itself. */
const HEAP_BYTES_PER_SERVED_ITEM = 200;

/**
 * The fraction of the heap that copies must leave free, because V8 aborts when the heap stays nearly full. `archive`
 * applies when a copy is added to an in-memory archive, and `restore` when a copy is restored. `archive` is larger, so
 * that every copy that was added can also be restored.
 */
const RESERVED_HEAP_FRACTIONS = { archive: 0.14, restore: 0.08 };

/** Throws if the heap has too little room to serve the copy. */
export function requireHeapForCopy({ data, credentials }: DataCopy, purpose: 'archive' | 'restore'): void {
  let bytes = MAX_HEAP_BYTES * RESERVED_HEAP_FRACTIONS[purpose];
  for (const value of [...data.values(), ...credentials.values()])
    if (isArray(value)) bytes += value.length * HEAP_BYTES_PER_SERVED_ITEM;
  requireHeap(bytes, purpose === 'archive' ? 'A snapshot in memory' : 'Restoring this');
}
