import { expect, test } from 'vitest';
import { serveGraphql } from './support/graphql.js';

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
