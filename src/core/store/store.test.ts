import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { DEFAULT_CONVENTIONS } from './conventions.js';
import { MemoryStorage } from '../../storage/memory-storage.js';
import { StaleDataError } from './storage.js';
import { Store } from './store.js';

async function storeOf(data) {
  const storage = new MemoryStorage('data', async () => new Map(Object.entries(data)));
  await storage.load();
  const store = new Store(storage, {
    conventions: DEFAULT_CONVENTIONS,
    limits: { maxDepth: 20, maxGrowthBytes: 1000, regexMs: 5000 },
    onSourceError: () => {},
  });
  const events: string[] = [];
  store.subscribe(({ method, resource, id }) => events.push(`${method} ${resource} ${String(id)}`));
  const list = (path, query = {}): any =>
    store.reader.open(path).run({ filters: [], sort: [], offset: 0, limit: Infinity, embeds: [], ...query });
  return { storage, store, events, list };
}

const add = (value, name = 'posts') => ({ kind: 'add', path: [name], value }) as const;
const remove = (id, dependents: string[] = []) =>
  ({ kind: 'remove', path: ['posts', String(id)], dependents }) as const;

describe('the indexed store against plain arrays', () => {
  const value = fc.constantFrom(0, 1, 2, 10, '1', '01', 'a', 'B', 'ab', true, null);
  const body = fc.record(
    { x: value, y: fc.oneof(value, fc.array(value, { maxLength: 2 })), postId: fc.constantFrom(0, 1, '1', 2, '02') },
    { requiredKeys: [], noNullPrototype: true },
  );
  const id = fc.nat(7);
  const name = fc.constantFrom('posts', 'comments');
  const write = fc.oneof(
    fc.record({ kind: fc.constant('add'), name, bodies: fc.array(body, { maxLength: 3 }) }),
    fc.record({ kind: fc.constantFrom('replace', 'patch'), name, id, body }),
    fc.record({ kind: fc.constant('remove'), name, id, cascades: fc.boolean() }),
  );
  const field = fc.constantFrom('x', 'y', 'id');
  const filter = fc.oneof(
    fc.record({
      kind: fc.constant('compare'),
      field,
      operator: fc.constantFrom('eq', 'eq', 'ne'),
      operands: fc.array(value.map(String), { minLength: 1, maxLength: 2 }),
    }),
    fc.record({
      kind: fc.constant('compare'),
      field,
      operator: fc.constantFrom('lt', 'gte'),
      operands: fc.constantFrom(['1'], ['3']),
    }),
    fc.record({ kind: fc.constant('text'), text: fc.constantFrom('b', '1', 'x') }),
  );
  const query = fc.record({
    filters: fc.array(filter, { maxLength: 2 }),
    sort: fc.array(fc.record({ field: fc.constantFrom('x', 'id'), descending: fc.boolean() }), { maxLength: 2 }),
    offset: fc.nat(3),
    limit: fc.nat(6),
  });

  function operationOf({ kind, name, id, body, bodies, cascades }: any): any {
    const path = [name, String(id)];
    if (kind === 'add') return add(bodies, name);
    if (kind === 'remove') return { kind, path, dependents: cascades && name === 'posts' ? ['comments'] : [] };
    return kind === 'patch'
      ? { kind, path, format: 'merge', patch: { ...body, seen: 5 } }
      : { kind, path, value: body, createsMissing: true };
  }

  function applyToModel(model, { kind, name, id, body, bodies, cascades }: any) {
    const items = model[name];
    const index = items.findIndex((item) => item.id === id);
    if (kind === 'add')
      for (const each of bodies) items.push({ id: Math.max(-1, ...items.map((item) => item.id)) + 1, ...each });
    else if (kind === 'replace') items[index < 0 ? items.length : index] = { id, ...body };
    else if (index < 0) return 'rejected';
    else if (kind === 'patch')
      items[index] = Object.fromEntries(
        Object.entries({ ...items[index], ...body, seen: 5 }).filter(([key]) => body[key] !== null),
      );
    else items.splice(index, 1);
    if (cascades && name === 'posts')
      model.comments = model.comments.filter(({ postId }) => String(postId) !== String(id));
    return 'fulfilled';
  }

  function passes(item, { kind, text, field, operator, operands }: any) {
    if (kind === 'text')
      return Object.values(item)
        .flat()
        .some((each: any) => each !== null && String(each).toLowerCase().includes(text));
    return (field in item ? [item[field]].flat() : []).some((stored) => {
      const equals = operands.some((operand) =>
        typeof stored === 'number' ? Number(operand) === stored : String(stored) === operand,
      );
      if (operator === 'eq' || operator === 'ne') return equals === (operator === 'eq');
      return /^\d+$/.test(String(stored)) && Number(stored) < Number(operands[0]) === (operator === 'lt');
    });
  }

  function queryModel(items, { filters, sort, offset, limit }) {
    const rank = (each) => (typeof each === 'number' ? each : 1e6 + ['01', '1', 'a', 'ab', 'B', true].indexOf(each));
    const compare = (a, b, { field, descending }) => {
      const [isLeftMissing, isRightMissing] = [a, b].map((item) => Number((item[field] ?? null) === null));
      return isLeftMissing || isRightMissing
        ? isLeftMissing - isRightMissing
        : (rank(a[field]) - rank(b[field])) * (descending ? -1 : 1);
    };
    const found = items.filter((item) => filters.every((each) => passes(item, each)));
    const sorted = found.toSorted((a, b) => sort.reduce((order, key) => order || compare(a, b, key), 0));
    return { items: sorted.slice(offset, offset + limit), total: found.length };
  }

  test('agrees under random batches of writes, failing saves and queries', async () => {
    const round = fc.record({ writes: fc.array(write, { maxLength: 4 }), fails: fc.nat(4).map((n) => n === 0), query });
    await fc.assert(
      fc.asyncProperty(fc.array(round, { maxLength: 25, size: 'max' }), async (rounds) => {
        const model: any = { posts: [], comments: [] };
        const { store, storage, list } = await storeOf({ posts: [], comments: [] });
        for (const { writes, fails, query } of rounds) {
          const broken = fails ? vi.spyOn(storage, 'commit').mockRejectedValue(new Error('disk')) : undefined;
          const outcomes = await Promise.allSettled(writes.map((each) => store.write(operationOf(each))));
          broken?.mockRestore();
          const expected = writes.map((each) => (fails ? 'rejected' : applyToModel(model, each)));
          expect(outcomes.map(({ status }) => status)).toEqual(expected);
          expect(Object.fromEntries(storage.data)).toEqual(model);
          for (const each of ['posts', 'comments']) expect(list([each], query)).toEqual(queryModel(model[each], query));
          for (const post of model.posts) {
            const children = model.comments.filter(({ postId }) => String(postId) === String(post.id));
            expect(list(['posts', String(post.id), 'comments']).items).toEqual(children);
          }
        }
      }),
      { numRuns: 150 },
    );
  });

  test('agrees on pages of a list that is long enough to be sorted in batches', async () => {
    const posts = fc.sample(body, 1500).map((each, index) => ({ id: index, ...each }));
    const { list } = await storeOf({ posts });
    fc.assert(
      fc.property(query, fc.nat(400), (each, offset) => {
        expect(list(['posts'], { ...each, offset })).toEqual(queryModel(posts, { ...each, offset }));
      }),
    );
  });

  test('agrees after writes of many rows at once', async () => {
    const { store, list } = await storeOf({ posts: [{ id: 1 }, { id: 2 }], comments: [] });
    const comments = Array.from({ length: 1400 }, (_, index) => ({ postId: 1 + (index % 2) }));
    await Promise.all([
      store.write(add(comments, 'comments')),
      store.write(remove(2, ['comments'])),
      store.write(add({ postId: 1 }, 'comments')),
    ]);
    const ids = list(['posts', '1', 'comments']).items.map((comment) => comment.id);
    expect(ids).toEqual([...Array.from({ length: 700 }, (_, index) => 2 * index), 1399]);
  });
});

describe('the writer', () => {
  test('persists waiting writes together, and shows none before it is saved', async () => {
    const { store, storage, events, list } = await storeOf({ posts: [] });
    let finishSave;
    const commit = vi.spyOn(storage, 'commit').mockReturnValue(new Promise((done) => (finishSave = done)));
    const writes = Promise.all([store.write(add({})), store.write(add({})), store.write(remove(0))]);
    await vi.waitFor(() => expect(commit).toHaveBeenCalled());
    expect([list(['posts']).items, events]).toEqual([[], []]);
    finishSave();
    await writes;
    expect(commit).toHaveBeenCalledTimes(1);
    expect([list(['posts']).items, events]).toEqual([[{ id: 1 }], ['POST posts 0', 'POST posts 1', 'DELETE posts 0']]);
  });

  test('lets a write through when only its neighbour cannot be saved, and announces only that one', async () => {
    const { store, storage, events } = await storeOf({ posts: [] });
    vi.spyOn(storage, 'commit').mockImplementation(async (changes) => {
      if (changes.some(({ resource }) => resource === 'locked')) throw new Error('read-only');
    });
    const outcomes = await Promise.allSettled([store.write(add({}, 'locked')), store.write(add({}))]);
    expect(outcomes.map(({ status }) => status)).toEqual(['rejected', 'fulfilled']);
    expect([store.reader.names, events]).toEqual([['posts'], ['POST posts 0']]);
  });

  test('plans a write anew on top of an edit that came during its save', async () => {
    const { store, storage, events } = await storeOf({ posts: [], other: [] });
    vi.spyOn(storage, 'commit').mockImplementationOnce(async () => {
      storage.data.set('posts', [{ id: 7 }]);
      vi.spyOn(storage, 'refresh').mockResolvedValueOnce(true);
      throw new StaleDataError();
    });
    expect((await store.write(add({}))).value).toEqual({ id: 8 });
    expect(events).toEqual(['PUT posts null', 'POST posts 8']);
  });

  test('finishes accepted writes on close, and refuses later ones', async () => {
    const { store } = await storeOf({ posts: [] });
    const [accepted, closing, late] = [store.write(add({})), store.close(), store.write(add({}))];
    await expect(late).rejects.toMatchObject({ code: 'shutting_down' });
    await closing;
    expect((await accepted).value).toEqual({ id: 0 });
  });
});
