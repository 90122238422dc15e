import { describe, expect, onTestFinished, test } from 'vitest';
import { PLAIN_CONVENTIONS } from '../core/store/conventions.js';
import { folderWith, PADDING } from '../../test/support/folder.js';
import { ExactNumber } from '../core/json/number.js';
import { stringify } from '../core/json/stringify.js';
import { objectFrom } from '../core/json/value.js';
import { openSource } from './open-source.js';

const START = { posts: [{ id: 1 }, { id: 2 }, { id: 3 }], profile: { name: 'Ada' } };
const { posts, profile } = START;

/** `lasts`: writes outlive the process. `edits`: the file that someone else can change. */
const IMPLEMENTATIONS: Record<string, any> = {
  memory: { data: START },
  'a small file': { files: { 'db.json': START }, lasts: true, edits: 'db.json' },
  'a journalled file': { files: { 'db.json': { ...START, ...PADDING } }, lasts: true, edits: 'db.json' },
  'a file that is not written': { files: { 'db.json': START }, savesWrites: false, edits: 'db.json' },
  'a file that processes share': { files: { 'db.json': START }, locksPerWrite: true, lasts: true, edits: 'db.json' },
  'several files': { files: { 'a.json': { posts }, 'b.json': { profile } }, lasts: true, edits: 'b.json' },
  'a folder': {
    files: { 'data/posts.json': posts, 'data/rest.json': { profile } },
    locations: ['data'],
    lasts: true,
    edits: 'data/rest.json',
  },
  'a module': { files: { 'db.mjs': `export default ${JSON.stringify(START)}` } },
  'a seeded file': { files: { 'seed.json': START }, locations: ['db.json'], seed: 'seed.json', lasts: true },
};

const served = (data) => Object.fromEntries([...data].filter(([name]) => name !== 'padding'));

describe.each(Object.entries(IMPLEMENTATIONS))(
  'Storage: %s',
  (
    _,
    { files = {}, locations = Object.keys(files), data, seed, savesWrites = true, locksPerWrite = false, lasts, edits },
  ) => {
    async function setUp(folder = folderWith(files), overrides = {}) {
      const storage = await openSource(
        { locations: locations.map(folder.path), data, seed: seed && folder.path(seed) },
        {
          conventions: PLAIN_CONVENTIONS,
          maxDepth: 20,
          maxFileBytes: 1e7,
          fetchTimeoutMs: 1000,
          encoding: undefined,
          savesWrites,
          locksPerWrite,
          isOtherFile: () => false,
          warn: () => {},
          ...overrides,
        },
      );
      onTestFinished(() => storage.close());
      return { storage, folder };
    }

    const CHANGES = [
      { type: 'append', resource: 'posts', values: [{ id: 4 }, { id: 5 }] },
      { type: 'replace', resource: 'posts', index: 1, value: { id: 2, seen: true } },
      { type: 'remove', resource: 'posts', indexes: [3, 0] },
      { type: 'drop', resource: 'profile' },
      { type: 'set', resource: 'tags', value: [] },
      { type: 'append', resource: 'tags', values: ['a'] },
    ] as const;
    const CHANGED = { posts: [{ id: 2, seen: true }, { id: 3 }, { id: 5 }], tags: ['a'] };

    test('loads its data, and has no news', async () => {
      const { storage } = await setUp();
      expect(served(storage.data)).toEqual(START);
      expect([await storage.isCurrent(), await storage.refresh()]).toEqual([true, false]);
    });

    test('applies changes in order, does not take them for news, and remembers the start', async () => {
      const { storage } = await setUp();
      await storage.commit(CHANGES);
      expect(served(storage.data)).toEqual(CHANGED);
      expect([await storage.isCurrent(), await storage.refresh()]).toEqual([true, false]);
      expect(served(await storage.startingData())).toEqual(START);
    });

    test(lasts ? 'has a commit on disk before it is closed, and after' : 'leaves its source as it was', async () => {
      const { storage, folder } = await setUp();
      for (const change of CHANGES) await storage.commit([change]);
      const reopened = async () => served((await setUp(folder, { savesWrites: false })).storage.data);
      expect(await reopened()).toEqual(lasts ? CHANGED : START);
      await storage.close();
      expect(await reopened()).toEqual(lasts ? CHANGED : START);
    });

    test('keeps numbers, names and the order of keys', async () => {
      const { storage, folder } = await setUp();
      const value = objectFrom([
        ['z', new ExactNumber('4634045604195569664')],
        ['1', '\ud800\n'],
        ['__proto__', 1],
      ]);
      await storage.commit([{ type: 'set', resource: '__proto__', value }]);
      const reader = lasts ? (await setUp(folder, { savesWrites: false })).storage : storage;
      expect(stringify(reader.data.get('__proto__')!)).toBe('{"z":4634045604195569664,"1":"\\ud800\\n","__proto__":1}');
    });

    test.runIf(edits)('takes in an outside change once, and keeps its own', async () => {
      const { storage, folder } = await setUp();
      await storage.commit([{ type: 'append', resource: 'posts', values: [{ id: 4 }] }]);
      folder.write(edits, { ...folder.json(edits), profile: { name: 'Bo' } });
      expect([await storage.isCurrent(), await storage.refresh(), await storage.refresh()]).toEqual([
        false,
        true,
        false,
      ]);
      expect(served(storage.data)).toEqual({ posts: [...posts, { id: 4 }], profile: { name: 'Bo' } });
    });

    test.runIf(edits && lasts)('commits nothing over an outside change', async () => {
      const { storage, folder } = await setUp();
      folder.write(edits, { ...folder.json(edits), profile: { name: 'Bo' } });
      await expect(storage.commit(CHANGES)).rejects.toSatisfy(
        (error: any) => error.constructor.name === 'StaleDataError',
      );
      await storage.refresh();
      expect(served(storage.data)).toEqual({ posts, profile: { name: 'Bo' } });
    });

    test.runIf(edits)('throws while its source is broken, and then recovers', async () => {
      const { storage, folder } = await setUp();
      const good = folder.read(edits);
      folder.write(edits, '{');
      await expect(storage.refresh()).rejects.toMatchObject({ status: 503 });
      await expect(storage.refresh()).rejects.toMatchObject({ status: 503 });
      folder.write(edits, good);
      await storage.refresh();
      expect(served(storage.data)).toEqual(START);
    });
  },
);
