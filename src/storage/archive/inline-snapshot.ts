import { findStringEnd, scanOutline } from '../../core/json/outline.js';
import { runWithPauses } from '../file/run-with-pauses.js';
import { type Archive, createCopyInfo, type SnapshotInfo } from './archive.js';

/**
 * Before there were archives, snapshots were stored "inline": in this table of the server state, each as a record
 * `{ id, createdAt, data, credentials }`. The functions in this file migrate those records to an archive.
 */
export const INLINE_SNAPSHOTS_TABLE = 'snapshots';

/** Returns the bytes of each member of a JSON array, without parsing them. */
export async function splitArray(json: Buffer): Promise<Buffer[]> {
  const { valueStarts, valueEnds } = await runWithPauses(scanOutline(json, 0, /* levels */ 1));
  return valueStarts.map((start, index) => json.subarray(start, valueEnds[index]));
}

/** Returns the bytes of each field of a JSON object, without parsing them. */
export async function splitObject(json: Buffer): Promise<Map<string, Buffer>> {
  const { memberStarts, valueStarts, valueEnds } = await runWithPauses(
    scanOutline(json, json.indexOf('{'), /* levels */ 1),
  );
  const readKey = (start: number): string =>
    JSON.parse(json.toString('utf8', start, findStringEnd(json, start))) as string;
  return new Map(
    memberStarts.map((start, index) => [readKey(start), json.subarray(valueStarts[index], valueEnds[index])]),
  );
}

/**
 * Copies one record of `INLINE_SNAPSHOTS_TABLE` into an archive, at `position` in the list of snapshots. Does nothing
 * if the archive has a snapshot of that name that is at least as new, so the call is safe to repeat after a crash. The
 * data is not parsed, so it need not fit in the heap.
 */
export async function copyInlineSnapshot(
  record: Buffer,
  position: number,
  archive: Pick<Archive<SnapshotInfo>, 'list' | 'add'>,
): Promise<void> {
  const fields = await splitObject(record);
  const [id, time, data, credentials] = ['id', 'createdAt', 'data', 'credentials'].map((key) => fields.get(key));
  if (!id || !time || !data) throw new Error('a snapshot lacks its id, its time or its data');
  const name = JSON.parse(id.toString()) as string;
  const createdAt = Number(time.toString());
  if ((await archive.list()).some((other) => other.name === name && other.createdAt >= createdAt)) return;
  const info = { ...createCopyInfo(createdAt), name, position };
  await archive.add(info.id, { data: [data], credentials: credentials && [credentials] }, () => info);
}
