import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { JOURNAL } from '../support/folder.js';
import { NEEDS_POSIX_FILES } from '../support/platform.js';
import { imageOf, marksOf, Run, scratch } from './run.js';
import { type Image, systemError, WatchedDisk } from './watched-disk.js';

// Each of the hundreds of runs would otherwise write megabytes. The kills try the real threshold.
vi.mock('../../src/storage/file/tracked-file.js', async (original) => ({
  ...(await original<object>()),
  SMALL_FILE_BYTES: 1000,
}));

// The retries need not wait for a program that is only modelled.
vi.mock('node:timers/promises', async (original) => ({ ...(await original<object>()), setTimeout: async () => {} }));

const SMALL = { notes: [{ id: 0, mark: 'first' }] };
const LARGE = { ...SMALL, padding: 'x'.repeat(1000) };
const CHANGING = /^(?:open|write|rename|rm|mkdir|truncate|sync|datasync)/;

async function imageWithJournal(): Promise<Image> {
  const run = new Run(scratch()(imageOf(LARGE)), ['first']);
  await run.start();
  for (const mark of ['x', 'y']) await run.write(mark);
  const image = { ...imageOf(LARGE), [JOURNAL]: readFileSync(join(run.root, JOURNAL)) };
  await run.stop();
  return image;
}

async function twoWrites(run) {
  for (const mark of ['a', 'b']) await run.write(mark);
}

const SCENARIOS: Record<string, any> = {
  'a save': { image: () => imageOf(SMALL), act: twoWrites },
  'the save that creates the file': { image: () => ({}), holds: [], act: twoWrites },
  'a save that keeps the original': { image: () => imageOf(`// A comment\n${JSON.stringify(SMALL)}`), act: twoWrites },
  'a save in place': { image: () => imageOf(SMALL), isMounted: true, act: twoWrites },
  'a save and a stop while another program has the file open': {
    image: () => imageOf(SMALL),
    isOpen: true,
    act: (run) => run.write('a'),
  },
  'the journal, and the checkpoint of a stop': { image: () => imageOf(LARGE), act: twoWrites },
  'a checkpoint while writes go on': {
    image: () => imageOf(LARGE),
    async act(run) {
      await run.write('a');
      vi.runOnlyPendingTimers();
      await twoWrites({ write: (mark) => run.write(`${mark}2`) });
    },
  },
  'a recovery from the journal': { image: imageWithJournal, holds: ['first', 'x', 'y'], act: (run) => run.write('a') },
  'a recovery from a torn journal': {
    image: () => imageWithJournal().then((image) => ({ ...image, [JOURNAL]: image[JOURNAL].subarray(0, -9) })),
    holds: ['first', 'x'],
    act: (run) => run.write('a'),
  },
  'a recovery from a torn save in place': {
    image: () => ({ ...imageOf('{ "notes": [{ "i'), '.fake-server/db.json/safe-copy.v1': imageOf(SMALL)['db.json'] }),
    isMounted: true,
    act: (run) => run.write('a'),
  },
};

/** Each makes the watcher that fails the operation with a given number. */
const FAULTS = {
  'an error': (isDue) => () => {
    if (isDue()) throw systemError('EIO');
  },
  'a disk that stays broken':
    (isDue, isBroken = false) =>
    ({ name, args }) => {
      if (CHANGING.test(name) && args[1] !== 'r' && (isBroken ||= isDue())) throw systemError('EIO');
    },
  'a short write':
    (isDue) =>
    ({ name }) =>
      name === 'write' && isDue() ? 'short' : undefined,
  'a short write that fills the disk':
    (isDue, isFull = false) =>
    ({ name }) => {
      if (name !== 'write') return undefined;
      if (isFull) throw systemError('ENOSPC');
      isFull = isDue();
      return isFull ? 'short' : undefined;
    },
};

describe.each(Object.entries(SCENARIOS))(
  '%s',
  NEEDS_POSIX_FILES,
  (_, { image, holds = ['first'], isMounted, isOpen, act }) => {
    function watch(root, watcher) {
      vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
      onTestFinished(() => void vi.useRealTimers());
      const disk = new WatchedDisk(root);
      if (isOpen) disk.openElsewhere.set('db.json', 'shared');
      disk.watcher = (operation) => {
        if (isMounted && operation.name === 'renameSync' && operation.args[1] === join(root, 'db.json'))
          throw systemError('EBUSY');
        return watcher(operation);
      };
      return disk;
    }

    /** Starts on what a crash left, and stops again. Gives the marks that the file then holds. */
    async function marksAfterRestart(root) {
      const run = new Run(root, []);
      await run.start();
      const { served } = run;
      await run.stop();
      if (served.length > 0 && !readFileSync(join(root, 'db.json'), 'utf8').startsWith('//'))
        expect(marksOf(JSON.parse(readFileSync(join(root, 'db.json'), 'utf8')).notes)).toEqual(served);
      return served;
    }

    test('loses no answered write to a crash before any of its file operations, or halfway through a write', async () => {
      const [place, start] = [scratch(), await image()];
      const run = new Run(place(start), [...holds]);
      const crashes = new Map();
      const noteCrash = (moment) => {
        for (const [kind, left] of Object.entries(disk.imagesOfCrash())) {
          const key = [run.answered, ...Object.entries(left).map(([name, bytes]) => name + crc32(bytes))].join();
          if (!crashes.has(key))
            crashes.set(key, {
              moment: `${kind} before ${moment}`,
              left,
              answered: [...run.answered],
              waiting: [...run.waiting],
            });
        }
      };
      let isHalfway = false;
      const disk = watch(run.root, ({ name, path }) => {
        noteCrash(`${name} ${path}`);
        return name === 'write' && (isHalfway = !isHalfway) ? 'short' : undefined;
      });
      try {
        await run.start();
        await act(run);
        await run.stop();
        noteCrash('the exit');
      } finally {
        disk.release();
      }
      expect([run.refused, disk.renamesOverOwnFiles, crashes.size > 5]).toEqual([[], [], true]);
      for (const { moment, left, answered, waiting } of crashes.values()) {
        const isUntouched = String(left['db.json']) === String(start['db.json']);
        if (!isMounted && !isOpen && !isUntouched) expect(() => JSON.parse(left['db.json']), moment).not.toThrow();
        if (!isUntouched && String(start['db.json']).startsWith('//'))
          expect(left['db.json.orig'], moment).toEqual(start['db.json']);
        expect([answered, [...answered, ...waiting]], moment).toContainEqual(
          await marksAfterRestart(place(left, 'crashed')),
        );
      }
    });

    test.each(Object.keys(FAULTS))('keeps its promises with %s at each file operation in turn', async (fault) => {
      const [place, start] = [scratch(), await image()];
      for (let turn = 1; ; turn++) {
        const run = new Run(place(start), [...holds]);
        const { mode } = statSync(join(run.root, 'db.json'), { throwIfNoEntry: false }) ?? {};
        let [count, moment, isMended] = [0, '', false];
        const failing = FAULTS[fault](() => ++count === turn);
        const disk = watch(run.root, (operation) => {
          if (count < turn) moment = `${operation.name} ${operation.path}, number ${turn}`;
          return isMended ? undefined : failing(operation);
        });
        let images;
        try {
          const refusal = await run.start().catch((error) => error);
          if (refusal)
            expect(refusal, moment).toMatchObject({ status: 503, message: expect.stringContaining('db.json') });
          else await act(run);
          if (count < turn)
            await run.stop().catch((error) => expect(error, moment).toMatchObject({ code: 'save_failed' }));
          isMended = true;
          if (run.store) await run.write('later');
          images = disk.imagesOfCrash();
          await run.stop();
          images['a stop'] = disk.imagesOfCrash()['a kill'];
        } catch (error) {
          throw new Error(`After a fault at ${moment}`, { cause: error });
        } finally {
          disk.release();
        }
        expect(disk.renamesOverOwnFiles, moment).toEqual([]);
        expect(run.refused, moment).not.toContain('later');
        expect([...holds, ...run.published], moment).toEqual(run.answered);
        for (const [kind, left] of Object.entries(images))
          expect(await marksAfterRestart(place(left, 'crashed')), `${kind} after ${moment}`).toEqual(run.answered);
        if (mode) expect(statSync(join(run.root, 'db.json')).mode, moment).toBe(mode);
        if (count < turn) return expect(turn).toBeGreaterThan(1);
      }
    });
  },
);
