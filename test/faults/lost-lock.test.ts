import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { openState, createStateStorage } from '../../src/data/open-state.js';
import { MemoryArchive } from '../../src/storage/archive/memory-archive.js';
import { FileWriter } from '../../src/storage/file/file-writer.js';
import { Lock } from '../../src/storage/file/lock.js';
import { StateFolder } from '../../src/storage/file/state-folder.js';
import { JOURNAL, PADDING } from '../support/folder.js';
import { NEEDS_POSIX_FILES } from '../support/platform.js';
import { imageOf, marksOf, Run, scratch } from './run.js';
import { WatchedDisk } from './watched-disk.js';

const LOCK = '.fake-server/db.json/lock';

/** A server on a large file, which never catches up by itself. */
async function startOnLargeFile() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const run = new Run(scratch()(imageOf({ notes: [], ...PADDING })), []);
  await run.start();
  return run;
}

describe('a server whose lock is taken', NEEDS_POSIX_FILES, () => {
  test.each(['sync', 'datasync'])('before a %s of its journal does not answer that write', async (moment) => {
    const run = await startOnLargeFile();
    const lock = readFileSync(join(run.root, LOCK), 'utf8');
    const disk = new WatchedDisk(run.root);
    onTestFinished(() => disk.release());
    disk.watcher = ({ name }) => {
      if (name === moment) writeFileSync(join(run.root, LOCK), lock.replace('"token":"', '$&other '));
    };
    await run.write('a');
    expect(run.refused).toEqual(['a']);
    expect(String(disk.imagesOfCrash()['a kill'][JOURNAL])).not.toContain('mark');
    await run.stop();
  });

  test('does not save its journalled writes again over those of the new holder', async () => {
    const first = await startOnLargeFile();
    await first.write('a');
    rmSync(join(first.root, LOCK));
    const second = new Run(first.root, []);
    await second.start();
    await second.store!.write({ kind: 'remove', path: ['notes', '0'], dependents: [] });
    await first.write('refused');
    await second.stop();
    first.answered.length = 0;
    await first.write('b');
    await first.stop();
    expect(marksOf(JSON.parse(readFileSync(join(first.root, 'db.json'), 'utf8')).notes)).toEqual(['b']);
  });
});

describe('the server state of a server whose lock was taken', NEEDS_POSIX_FILES, () => {
  async function open(path) {
    const state = await openState(createStateStorage({ path, isLocked: true }, new MemoryArchive(), () => {}));
    return { state, revoked: state.table('revoked') };
  }

  test.each(['read', 'write'])("has the other server's records at its next %s", async (next) => {
    const root = scratch()({});
    const first = await open(root);
    await first.revoked.add({ id: 'a' });
    rmSync(join(root, 'state/.fake-server'), { recursive: true });
    const second = await open(root);
    await second.revoked.add({ id: 'b' });
    await second.state.close();
    if (next === 'read') expect(await first.revoked.get('b')).toEqual({ id: 'b' });
    await first.revoked.add({ id: 'c' });
    await first.state.close();
    const saved = JSON.parse(readFileSync(join(root, 'state/v1.json'), 'utf8'));
    expect(saved.revoked).toEqual([{ id: 'a' }, { id: 'b' }, { id: 'c' }]);
  });

  test.each(['deleted', 'emptied'])('is written anew from memory if its file was %s', async (fate) => {
    const root = scratch()({});
    const { state, revoked } = await open(root);
    await revoked.add({ id: 'a' });
    if (fate === 'deleted') rmSync(join(root, 'state'), { recursive: true });
    else writeFileSync(join(root, 'state/v1.json'), '');
    expect(await revoked.all()).toEqual([{ id: 'a' }]);
    await revoked.add({ id: 'b' });
    await state.close();
    expect(JSON.parse(readFileSync(join(root, 'state/v1.json'), 'utf8')).revoked).toEqual([{ id: 'a' }, { id: 'b' }]);
  });
});

test('a process that shares a mounted file repairs the write of a killed one', async () => {
  const canRename = vi.spyOn(FileWriter.prototype, 'canRename', 'get').mockReturnValue(false);
  onTestFinished(() => canRename.mockRestore());
  const safeCopy = imageOf({ notes: [{ id: 0, mark: 'kept' }] })['db.json'];
  const root = scratch()({ ...imageOf('{ "notes": [{ "i'), '.fake-server/db.json/safe-copy.v1': safeCopy });
  const lock = new Lock(new StateFolder(join(root, 'db.json')), 'db.json');
  await lock.acquire();
  const holder = JSON.parse(readFileSync(join(root, LOCK), 'utf8'));
  lock.release();
  writeFileSync(join(root, LOCK), JSON.stringify({ ...holder, pid: spawnSync(process.execPath, ['-v']).pid }));
  const run = new Run(root, [], { locksPerWrite: true });
  await run.start();
  expect(run.served).toEqual(['kept']);
  await run.stop();
});

test('a process that shares a file waits for one that writes it in place, and mends what that leaves torn', async () => {
  const safeCopy = imageOf({ notes: [{ id: 0, mark: 'kept' }] })['db.json'];
  const root = scratch()({ ...imageOf('{ "notes": [{ "i'), '.fake-server/db.json/safe-copy.v1': safeCopy });
  const lock = new Lock(new StateFolder(join(root, 'db.json')), 'db.json');
  await lock.acquire();
  setTimeout(() => lock.release(), 50);
  const run = new Run(root, [], { locksPerWrite: true });
  await run.start();
  expect(run.served).toEqual(['kept']);
  await run.stop();
});
