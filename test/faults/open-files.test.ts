import { readdirSync, readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Recorder } from '../../src/modules/proxy/recorder.js';
import { saveDataAtExit } from '../../src/storage/file/sync-access.js';
import { asBytes, JOURNAL, PADDING } from '../support/folder.js';
import { NEEDS_POSIX_FILES } from '../support/platform.js';
import { imageOf, marksOf, OPTIONS, Run, scratch } from './run.js';
import { systemError, WatchedDisk } from './watched-disk.js';

// The retries need not wait for a program that is only modelled.
vi.mock('node:timers/promises', async (original) => ({ ...(await original<object>()), setTimeout: async () => {} }));

const SMALL = { notes: [], version: 0 };
const LARGE = { ...SMALL, ...PADDING };

/** A folder under Windows's rules, in which the file catches up only when a test says so. */
function watchFolder(content) {
  const place = scratch();
  const root = place(imageOf(content));
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const disk = new WatchedDisk(root);
  onTestFinished(() => {
    disk.release();
    vi.useRealTimers();
  });
  const path = join(root, 'db.json');
  return {
    root,
    disk,
    path,
    read: (name = 'db.json') => JSON.parse(readFileSync(join(root, name), 'utf8')),
    /** The editor syncs the file, or a power cut would take the edit back. */
    edit: async (changes) => {
      const handle = await open(path, 'w');
      await handle.write(asBytes({ ...content, ...changes }) as string);
      await handle.sync();
      await handle.close();
    },
    start: async (options = {}) => {
      const run = new Run(root, [], options);
      await run.start();
      return run;
    },
    /** What a start would serve after each kind of crash. */
    expectAfterCrash: async (marks) => {
      for (const [kind, image] of Object.entries(disk.imagesOfCrash())) {
        const run = new Run(place(image, 'crashed'), []);
        await run.start();
        expect(run.served, kind).toEqual(marks);
        await run.stop();
      }
    },
  };
}

/** Refuses the first renames, as while a virus scanner reads the file. */
function refuseRenames(disk, count) {
  disk.watcher = ({ name }) => {
    if (name.startsWith('rename') && count-- > 0) throw systemError('EPERM');
  };
}

describe('while another program has the data file open', NEEDS_POSIX_FILES, () => {
  test('for a moment, the save waits for it', async () => {
    const { disk, start, read } = watchFolder(SMALL);
    const run = await start();
    refuseRenames(disk, 3);
    await run.write('a');
    expect([marksOf(read().notes), run.warnings]).toEqual([['a'], []]);
    await run.stop();
  });

  test('writes go to the journal, one warning names the cause, and the file catches up afterwards', async () => {
    const { disk, start, read, expectAfterCrash } = watchFolder(SMALL);
    const run = await start();
    disk.openElsewhere.set('db.json', 'shared');
    for (const mark of ['a', 'b']) await run.write(mark);
    await expectAfterCrash(['a', 'b']);
    await vi.waitFor(() => {
      vi.runOnlyPendingTimers();
      expect(run.warnings).toEqual([expect.stringMatching(/another program has it open.*Close the file.*journal/)]);
    }, 10_000);
    expect(read().notes).toEqual([]);
    disk.openElsewhere.clear();
    await vi.waitFor(() => {
      vi.runOnlyPendingTimers();
      expect(marksOf(read().notes)).toEqual(['a', 'b']);
    }, 10_000);
    await run.write('c');
    expect([marksOf(read().notes), run.warnings.length]).toEqual([['a', 'b', 'c'], 1]);
    await run.stop();
  });

  test('and lets nobody write it, the stop says so, and the next start has the writes', async () => {
    const { disk, start, expectAfterCrash } = watchFolder(SMALL);
    const run = await start();
    disk.openElsewhere.set('db.json', 'exclusive');
    await run.write('a');
    await expect(run.stop()).rejects.toThrow(/another program has it open.*kept in .*journal/);
    await expectAfterCrash(['a']);
  });

  test('a file without a journal is written in place, or the error names the cause', async () => {
    const { disk, start, read, root } = watchFolder(SMALL);
    const run = await start({ locksPerWrite: true });
    disk.openElsewhere.set('db.json', 'shared');
    await run.write('a');
    expect([marksOf(read().notes), readdirSync(root)]).toEqual([['a'], ['db.json']]);
    disk.openElsewhere.set('db.json', 'exclusive');
    await expect(run.store!.write({ kind: 'add', path: ['notes'], value: {} })).rejects.toThrow('another program');
    expect(marksOf(read().notes)).toEqual(['a']);
    await run.stop();
  });

  test('the save at exit waits, and then writes in place', () => {
    const { disk, path, read, root } = watchFolder(SMALL);
    const save = (version) => saveDataAtExit(path, 'db.json', OPTIONS, (data) => new Map(data).set('version', version));
    refuseRenames(disk, 2);
    save(1);
    expect(read().version).toBe(1);
    disk.openElsewhere.set('db.json', 'shared');
    save(2);
    expect([read().version, readdirSync(root)]).toEqual([2, ['db.json']]);
  });
});

describe('the journal', NEEDS_POSIX_FILES, () => {
  test.each([undefined, 'shared', 'exclusive'] as const)(
    'keeps a write through an edit by hand and a crash (open elsewhere: %s)',
    async (sharing) => {
      const { disk, start, edit, expectAfterCrash } = watchFolder(LARGE);
      const run = await start();
      await run.write('a');
      if (sharing) disk.openElsewhere.set(JOURNAL, sharing);
      await edit({ version: 1 });
      await run.store!.refresh();
      await expectAfterCrash(['a']);
      expect(disk.renamesOverOwnFiles).toEqual([]);
      await run.stop();
    },
  );

  test('is not replaced before it has been set aside', async () => {
    const { disk, start, edit, root } = watchFolder(LARGE);
    const run = await start();
    await run.write('overruled');
    disk.openElsewhere.set(JOURNAL, 'exclusive');
    await edit({ notes: [{ id: 0, mark: 'by hand' }] });
    await run.store!.refresh();
    expect(run.warnings).toEqual([expect.stringContaining('cannot be set aside yet')]);
    disk.openElsewhere.clear();
    run.answered.splice(0, 1, 'by hand');
    await run.write('b');
    await run.stop();
    const folder = join(root, JOURNAL, '..');
    expect(readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'))).toEqual([
      expect.stringContaining('overruled'),
    ]);
  });

  test('that cannot be removed is never replayed on a file that has gone back to its old content', async () => {
    const { disk, start, expectAfterCrash } = watchFolder(SMALL);
    const run = await start();
    disk.openElsewhere.set('db.json', 'shared');
    await run.write('a');
    disk.openElsewhere.clear();
    disk.watcher = ({ name, path }) => {
      if (name === 'unlink' && path === JOURNAL) throw systemError('EPERM');
    };
    await run.stop();
    const next = await start();
    await next.store!.write({ kind: 'remove', path: ['notes', '0'], dependents: [] });
    await expectAfterCrash([]);
    await next.stop();
  });
});

test('the recorder waits for its file, and saves at the stop what it could not save', NEEDS_POSIX_FILES, async () => {
  const { disk, root, read } = watchFolder(SMALL);
  const warnings: string[] = [];
  const recorder = new Recorder(join(root, 'tape.json'), { warn: (line) => warnings.push(line) } as any);
  const answer = { status: 200, headers: {} };
  const record = (path) => recorder.start({ method: 'GET', path, query: '' } as any, {}, answer).save();
  refuseRenames(disk, 3);
  await record('/a');
  expect([Object.keys(read('tape.json')), warnings]).toEqual([['GET /a'], []]);
  disk.openElsewhere.set('tape.json', 'shared');
  await record('/b');
  expect([warnings, readdirSync(root)]).toEqual([
    [expect.stringContaining('another program')],
    ['db.json', 'tape.json'],
  ]);
  disk.openElsewhere.clear();
  await recorder.finish();
  expect(Object.keys(read('tape.json'))).toEqual(['GET /a', 'GET /b']);
});
