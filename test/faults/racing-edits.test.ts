import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { startCommand } from '../support/command.js';
import { asBytes, folderWith, PADDING } from '../support/folder.js';
import { IS_WINDOWS, NEEDS_POSIX_FILES } from '../support/platform.js';
import { serve } from '../support/serve.js';
import { imageOf, marksOf, Run, scratch } from './run.js';
import { WatchedDisk } from './watched-disk.js';

const SAVES = {
  'in place': (path, text) => writeFileSync(path, text),
  'by rename': (path, text) => (writeFileSync(`${path}~`, text), renameSync(`${path}~`, path)),
};
const CASES = Object.keys(SAVES).flatMap((way) => [
  { way, size: 'small', padding: {} },
  { way, size: 'journalled', padding: PADDING },
]);

const dataAt = (path) => JSON.parse(readFileSync(path, 'utf8'));

describe.each(CASES)('an edit $way of a $size file', ({ way, padding }) => {
  const edit = (path, version) => SAVES[way](path, asBytes({ ...dataAt(path), version }));

  test('is kept, with every write, whichever file operation it precedes', NEEDS_POSIX_FILES, async () => {
    const place = scratch();
    for (let turn = 1; ; turn++) {
      const run = new Run(place(imageOf({ notes: [], version: 0, ...padding })), []);
      const path = join(run.root, 'db.json');
      await run.start();
      let [count, moment] = [0, ''];
      const disk = new WatchedDisk(run.root);
      disk.watcher = ({ name, args }) => {
        // No system call renames on a condition, so this one moment cannot be guarded: see docs/durability.md.
        const isUnguarded = way === 'by rename' && name === 'renameSync' && args[1] === path;
        if (isUnguarded || ++count !== turn) return;
        moment = `before ${name}, number ${turn}`;
        edit(path, 1);
      };
      try {
        for (const mark of ['a', 'b']) await run.write(mark);
        await run.stop();
      } catch (error) {
        throw new Error(`After an edit ${moment}`, { cause: error });
      } finally {
        disk.release();
      }
      expect(disk.renamesOverOwnFiles, moment).toEqual([]);
      if (count < turn) return expect(turn).toBeGreaterThan(10);
      const { version, notes } = dataAt(path);
      expect([version, marksOf(notes)], moment).toEqual([1, ['a', 'b']]);
    }
  });

  // On Windows, the editor's own rename fails whenever the server is reading the file.
  test(
    'is never overwritten by a stream of writes, and never stops it',
    { skip: IS_WINDOWS && way === 'by rename' },
    async () => {
      const folder = folderWith({ 'db.json': { notes: [], version: 0, ...padding } });
      // In one process, a rename cannot fall into the unguarded moment.
      const server = way === 'in place' ? await startCommand(folder) : await serve({ source: folder.path() });
      let isEditing = true;
      const writers = Array.from({ length: 4 }, async () => {
        const outcomes = new Set();
        while (isEditing) outcomes.add(await server.outcome('POST /api/notes', {}));
        return [...outcomes];
      });
      for (let version = 1; version <= 25; version++) {
        edit(folder.path(), version);
        await sleep(10 + version);
        await expect.poll(() => server.json('/api/version'), { interval: 5 }).toBe(version);
      }
      isEditing = false;
      expect(await Promise.all(writers)).toEqual(writers.map(() => ['201']));
      const notes = await server.json('/api/notes?take=1000000');
      await expect.poll(() => folder.json()).toEqual({ notes, version: 25, ...padding });
    },
  );
});
