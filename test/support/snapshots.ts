import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { encodeBaseRecord, encodeBatch } from '../../src/storage/file/journal-format.js';
import { ROOT } from './command.js';

export const STATE_FILE = '.fake-server/db.json/state/v1.json';
export const STATE_JOURNAL = '.fake-server/db.json/state/.fake-server/v1.json/journal';
/** As version 0.1 wrote it, with the snapshots `first` and `with/ada`. */
export const INLINE_STATE = readFileSync(`${ROOT}test/fixtures/format-1/state-with-snapshots.json`, 'utf8');
export const INLINE_NOTES = '[{"id":1,"n":4634045604195569665,"2":"b","1":"a"}]';

export const MANY_POSTS = Array.from({ length: 30_000 }, (_, id) => ({
  id,
  userId: id % 100,
  title: `A post with the number ${id}`,
  body: `Its text, ${id}`,
}));

/** Large snapshots in the form of version 0.1. */
export const inlineSnapshotsOf = (count) =>
  Array.from({ length: count }, (_, step) => ({
    id: `step-${step}`,
    createdAt: step,
    data: { posts: MANY_POSTS, step: { step } },
    credentials: {},
  }));

/** Writes a journal that builds on the state file, as a killed server leaves it. */
export function writeStateJournal(folder, batches, tornLine = '') {
  const hash = createHash('sha256').update(folder.read(STATE_FILE)).digest('hex');
  folder.write(
    STATE_JOURNAL,
    Buffer.concat([encodeBaseRecord(hash, 0), ...batches.map(encodeBatch), Buffer.from(tornLine)]),
  );
}

export const namesOf = async ({ get }, path = '/admin/snapshots', headers?) =>
  (await get(path, headers)).json.map(({ name }) => name);
