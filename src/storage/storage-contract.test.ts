import { describe, expect, onTestFinished, test } from 'vitest';
import { DEFAULT_CONVENTIONS } from '../core/store/conventions.js';
import { folderWith, PADDING } from '../../test/support/folder.js';
import { IS_ON_POSTGRES, scratchSchema } from '../../test/support/postgres.js';
import { ExactNumber } from '../core/json/number.js';
import { stringify } from '../core/json/stringify.js';
import { buildObject } from '../core/json/value.js';
import { openSource } from './open-source.js';
import { Database } from './postgres/database.js';
import { PostgresStorage } from './postgres/postgres-storage.js';

const START = { posts: [{ id: 1 }, { id: 2 }, { id: 3 }], profile: { name: 'Ada' } };
const { posts, profile } = START;

const OPTIONS = {
  conventions: DEFAULT_CONVENTIONS,
  maxDepth: 20,
  maxFileBytes: 1e7,
  fetchTimeoutMs: 1000,
  encoding: undefined,
  savesWrites: true,
  locksPerWrite: false,
  isNonDataFile: () => false,
  warn: () => {},
};

async function opened(choice, options) {
  const storage = await openSource(choice, { ...OPTIONS, ...options });
  onTestFinished(() => storage.close());
  return storage;
}

/** `edited`: the file that someone else can change. */
function inFiles({ files = {}, locations = Object.keys(files), data, seed, edited, ...options }: any) {
  return () => {
    const folder = folderWith(files);
    const choice = { locations: locations.map(folder.path), data, seed: seed && folder.path(seed) };
    return {
      open: (overrides?) => opened(choice, { ...options, ...overrides }),
      editProfile: (value) => folder.write(edited, { ...folder.json(edited), profile: value }),
      breakSource() {
        const good = folder.read(edited);
        folder.write(edited, '{');
        return () => folder.write(edited, good);
      },
    };
  };
}

function inPostgres() {
  const { url, schema, sql } = scratchSchema();
  const seed = folderWith({ 'db.json': START }).path();
  return {
    async open(overrides?) {
      const database = new Database({ url, schema, timeoutMs: 20_000, warn: () => {} });
      onTestFinished(() => database.close());
      await database.open();
      return opened({ locations: [], databaseSource: new PostgresStorage(database, 'data', 1e6), seed }, overrides);
    },
    editProfile: (value) => sql`update resources set value = ${value} where name::text = '"profile"'`,
    async breakSource() {
      await sql`alter table head rename to lost`;
      return () => sql`alter table lost rename to head`;
    },
  };
}

/** `lasts`: writes outlive the process. `edits`: someone else can change the source. */
const IMPLEMENTATIONS: Record<string, any> = IS_ON_POSTGRES
  ? { PostgreSQL: { place: inPostgres, lasts: true, edits: true } }
  : {
      memory: { place: inFiles({ data: START }) },
      'a small file': { place: inFiles({ files: { 'db.json': START }, edited: 'db.json' }), lasts: true, edits: true },
      'a journalled file': {
        place: inFiles({ files: { 'db.json': { ...START, ...PADDING } }, edited: 'db.json' }),
        lasts: true,
        edits: true,
      },
      'a file that is not written': {
        place: inFiles({ files: { 'db.json': START }, savesWrites: false, edited: 'db.json' }),
        edits: true,
      },
      'a file that processes share': {
        place: inFiles({ files: { 'db.json': START }, locksPerWrite: true, edited: 'db.json' }),
        lasts: true,
        edits: true,
      },
      'several files': {
        place: inFiles({ files: { 'a.json': { posts }, 'b.json': { profile } }, edited: 'b.json' }),
        lasts: true,
        edits: true,
      },
      'a folder': {
        place: inFiles({
          files: { 'data/posts.json': posts, 'data/rest.json': { profile } },
          locations: ['data'],
          edited: 'data/rest.json',
        }),
        lasts: true,
        edits: true,
      },
      'a module': { place: inFiles({ files: { 'db.mjs': `export default ${JSON.stringify(START)}` } }) },
      'a seeded file': {
        place: inFiles({ files: { 'seed.json': START }, locations: ['db.json'], seed: 'seed.json' }),
        lasts: true,
      },
    };

const served = (data) => Object.fromEntries([...data].filter(([name]) => name !== 'padding'));

describe.each(Object.entries(IMPLEMENTATIONS))('Storage: %s', (_, { place, lasts, edits }) => {
  async function setUp() {
    const source = place();
    return { ...source, storage: await source.open() };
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
    const { storage, open } = await setUp();
    for (const change of CHANGES) await storage.commit([change]);
    const reopened = async () => served((await open({ savesWrites: false })).data);
    expect(await reopened()).toEqual(lasts ? CHANGED : START);
    await storage.close();
    expect(await reopened()).toEqual(lasts ? CHANGED : START);
  });

  test('keeps numbers, names and the order of keys', async () => {
    const { storage, open } = await setUp();
    const value = buildObject([
      ['z', new ExactNumber('4634045604195569664')],
      ['1', '\ud800\n'],
      ['__proto__', 1],
    ]);
    await storage.commit([{ type: 'set', resource: '__proto__', value }]);
    const reader = lasts ? await open({ savesWrites: false }) : storage;
    expect(stringify(reader.data.get('__proto__')!)).toBe('{"z":4634045604195569664,"1":"\\ud800\\n","__proto__":1}');
  });

  test.runIf(edits)('takes in an outside change once, and keeps its own', async () => {
    const { storage, editProfile } = await setUp();
    await storage.commit([{ type: 'append', resource: 'posts', values: [{ id: 4 }] }]);
    await editProfile({ name: 'Bo' });
    expect([await storage.isCurrent(), await storage.refresh(), await storage.refresh()]).toEqual([false, true, false]);
    expect(served(storage.data)).toEqual({ posts: [...posts, { id: 4 }], profile: { name: 'Bo' } });
  });

  test.runIf(edits && lasts)('commits nothing over an outside change', async () => {
    const { storage, editProfile } = await setUp();
    await editProfile({ name: 'Bo' });
    await expect(storage.commit(CHANGES)).rejects.toSatisfy(
      (error: any) => error.constructor.name === 'StaleDataError',
    );
    await storage.refresh();
    expect(served(storage.data)).toEqual({ posts, profile: { name: 'Bo' } });
  });

  test.runIf(edits)('throws while its source is broken, and then recovers', async () => {
    const { storage, breakSource } = await setUp();
    const mend = await breakSource();
    await expect(storage.refresh()).rejects.toMatchObject({ status: 503 });
    await expect(storage.refresh()).rejects.toMatchObject({ status: 503 });
    await mend();
    await storage.refresh();
    expect(served(storage.data)).toEqual(START);
  });
});
