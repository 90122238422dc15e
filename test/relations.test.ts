import { expect, test } from 'vitest';
import { serveGraphql } from './support/graphql.js';
import { serveData } from './support/serve.js';

const DATA = {
  users: [{ id: 1 }, { id: 2 }],
  posts: [
    { id: 1, authorId: 1, editorId: 2, tagIds: [2, 1] },
    { id: 2, authorId: 2, tagIds: [] },
  ],
  tags: [{ id: 1 }, { id: 2 }],
  orders: [{ id: 1 }],
  products: [{ id: 1 }, { id: 2 }],
  lines: [{ id: 1, order_id: 1, item: 2 }],
};
const Relations = {
  posts: { authorId: 'users', editorId: 'users', tagIds: 'tags' },
  lines: { order_id: 'orders', item: 'products' },
};
const serveRelated = () => serveGraphql(DATA, { Relations });

test.each([
  ['posts', 'author', { id: 1 }],
  ['posts', 'editor', { id: 2 }],
  ['users', 'posts', [{ id: 1 }]],
  ['posts', 'tags', [{ id: 2 }, { id: 1 }]],
  ['tags', 'posts', [{ id: 1 }]],
  ['lines', 'order', { id: 1 }],
  ['lines', 'item', { id: 2 }],
  ['orders', 'lines', [{ id: 1 }]],
  ['orders', 'products', [{ id: 2 }]],
  ['products', 'orders', []],
])('%s embed their %s, in REST and in GraphQL', async (owner, name, related) => {
  const { json, ask } = await serveRelated();
  expect((await json(`/api/${owner}/1?_embed=${name}&fields=${name}.id`))[name]).toEqual(related);
  if (name !== 'item')
    expect(await ask(`{ ${owner}(id: 1) { ${name} { id } } }`)).toEqual({ data: { [owner]: [{ [name]: related }] } });
});

test('nested routes, _dependent and Swagger follow them', async () => {
  const { call, json, ids, outcome } = await serveRelated();
  await call('POST /api/orders/1/lines', { item: 1 });
  await call('POST /api/tags/2/posts', {});
  expect([
    await ids('/api/orders/1/products'),
    await json('/api/posts/3'),
    await outcome('POST /api/orders/1/products', {}),
  ]).toEqual([[2, 1], { id: 3, tagIds: [2] }, '400 not_a_collection']);
  await call('DELETE /api/orders/1?_dependent=lines');
  await call('DELETE /api/tags/2?_dependent=posts');
  expect([await ids('/api/lines'), await ids('/api/posts')]).toEqual([[], [1, 2, 3]]);
  expect((await json('/swagger/v1/swagger.json')).paths).toHaveProperty(['/api/orders/{id}/lines']);
});

test('a list of ids, and a join that is named after both sides, need no declaration', async () => {
  const { json } = await serveGraphql({
    ...DATA,
    user_tags: [{ userId: 1, tagId: 2 }],
    comments: [{ postId: 1, userId: 1 }],
  });
  expect(await json('/api/posts/1?_embed=tags,users&fields=tags,users')).toEqual({
    tags: [{ id: 2 }, { id: 1 }],
    users: [],
  });
  expect(await json('/api/users/1/tags')).toEqual([{ id: 2 }]);
});

test.each([
  ['person', 'persons'],
  ['index', 'indexes'],
  ['staff', 'staffs'],
  ['canvas', 'canvases'],
])('%sId finds the collection %s, in both directions', async (name, collection) => {
  const [parent, task] = [{ id: 1 }, { id: 5, [`${name}Id`]: 1 }];
  const { json, call } = await serveData({ [collection]: [parent], tasks: [task] });
  expect(await json(`/api/tasks/5?_expand=${name}`)).toEqual({ ...task, [name]: parent });
  expect(await json(`/api/${collection}/1?_embed=tasks`)).toEqual({ ...parent, tasks: [task] });
  const query = `{ tasks { ${name} { id } } ${collection} { tasks { id } } }`;
  expect((await call('POST /graphql', { query })).json).toEqual({
    data: { tasks: [{ [name]: parent }], [collection]: [{ tasks: [{ id: 5 }] }] },
  });
  await call(`POST /api/${collection}/1/tasks`, {});
  expect(await json('/api/tasks/6')).toEqual({ ...task, id: 6 });
  await call(`DELETE /api/${collection}/1?_dependent=tasks`);
  expect(await json('/api/tasks')).toEqual([]);
});

test('a list of keys finds a regular plural too, and the irregular one wins where both exist', async () => {
  const tasks = [{ id: 5, personId: 1, personIds: [1] }];
  const regular = await serveData({ persons: [{ id: 1 }], tasks });
  expect((await regular.json('/api/tasks/5?_embed=persons')).persons).toEqual([{ id: 1 }]);
  const both = await serveData({ persons: [{ id: 1 }], people: [{ id: 1, isRight: true }], tasks });
  expect((await both.json('/api/tasks/5?_expand=person')).person.isRight).toBe(true);
});

test('a child whose id is its foreign key keeps that id when its parent is deleted', async () => {
  const { outcome, json } = await serveData(
    {
      users: [{ id: '1' }, { id: '2' }],
      profiles: [{ userId: '1' }, { userId: '2' }],
      posts: [{ id: '1', userId: '1' }],
    },
    { Api: { Dialect: 'json-server-1' }, DataStore: { IdFields: { profiles: 'userId' } } },
  );
  expect(await outcome('DELETE /users/1')).toBe('200');
  expect([await json('/profiles'), await json('/posts')]).toEqual([
    [{ userId: '1' }, { userId: '2' }],
    [{ id: '1', userId: null }],
  ]);
});
