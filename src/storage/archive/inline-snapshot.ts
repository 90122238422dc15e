import { findStringEnd, type Outline, scanOutline } from '../../core/json/outline.js';
import { runWithPauses } from '../file/pauses.js';
import { type Archive, createCopyInfo, type SerializedCopy, type SnapshotInfo } from './archive.js';

/** Older builds kept whole snapshots in this table of the server state, as `{ id, createdAt, data, credentials }`. */
export const INLINE_TABLE = 'snapshots';

/** Returns the bytes of each member of a JSON array, without parsing them. */
export async function splitArray(json: Buffer): Promise<Buffer[]> {
  return sliceValues(json, await runWithPauses(scanOutline(json, 0, 1)));
}

/** Returns the bytes of each field of a JSON object, without parsing them. */
export async function splitObject(json: Buffer): Promise<Map<string, Buffer>> {
  const outline = await runWithPauses(scanOutline(json, json.indexOf('{'), 1));
  const keys = outline.memberStarts.map(
    (at) => JSON.parse(json.toString('utf8', at, findStringEnd(json, at))) as string,
  );
  return new Map(sliceValues(json, outline).map((value, index) => [keys[index]!, value]));
}

function sliceValues(json: Buffer, { valueStarts, valueEnds }: Outline): Buffer[] {
  return valueStarts.map((start, index) => json.subarray(start, valueEnds[index]));
}

/**
 * Copies one record of `INLINE_TABLE` into an archive. It is safe to repeat after a crash, and never hides a newer
 * snapshot of the same name. The data is not parsed, so it need not fit in the heap.
 */
export async function copyInlineSnapshot(
  record: Buffer,
  position: number,
  archive: Pick<Archive<SnapshotInfo>, 'list' | 'add'>,
): Promise<void> {
  const fields = await splitObject(record);
  const [id, time, data] = ['id', 'createdAt', 'data'].map((key) => fields.get(key));
  if (!id || !time || !data) throw new Error('a snapshot lacks its id, its time or its data');
  const [name, createdAt] = [JSON.parse(id.toString()) as string, Number(time.toString())];
  if ((await archive.list()).some((other) => other.name === name && other.createdAt >= createdAt)) return;
  const content: SerializedCopy = { data, credentials: fields.get('credentials') };
  await archive.add({ ...createCopyInfo(createdAt), name, position }, content);
}
