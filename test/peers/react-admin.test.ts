import { expect, test } from 'vitest';
import { requirePeer } from '../support/peers.js';
import { serveData } from '../support/serve.js';

test("react-admin's provider runs each of its operations", async () => {
  const posts = ['c', 'a', 'b', 'ab'].map((title, index) => ({ id: index + 1, title, published: index > 0 }));
  const { origin } = await serveData(
    {
      posts,
      comments: [
        { id: 1, postId: 2 },
        { id: 2, postId: 3 },
      ],
    },
    { Api: { Dialect: 'json-server' } },
  );
  const provider = requirePeer('ra-data-json-server')(origin);
  const listing = { pagination: { page: 1, perPage: 2 }, sort: { field: 'title', order: 'DESC' }, filter: {} };

  expect(await provider.getList('posts', { ...listing, filter: { published: true } })).toEqual({
    data: [posts[2], posts[3]],
    total: 3,
  });
  expect(
    await provider.getList('posts', { ...listing, filter: { q: 'A' }, pagination: { page: 2, perPage: 1 } }),
  ).toEqual({ data: [posts[1]], total: 2 });
  expect((await provider.getOne('posts', { id: 2, meta: { embed: 'comments' } })).data).toEqual({
    ...posts[1],
    comments: [{ id: 1, postId: 2 }],
  });
  expect((await provider.getMany('posts', { ids: [1, 3] })).data).toEqual([posts[0], posts[2]]);
  expect(await provider.getManyReference('comments', { ...listing, target: 'postId', id: 3 })).toEqual({
    data: [{ id: 2, postId: 3 }],
    total: 1,
  });
  expect((await provider.create('posts', { data: { title: 'new' } })).data).toEqual({ id: 5, title: 'new' });
  expect((await provider.update('posts', { id: 5, data: { id: 5, title: 'x' } })).data).toEqual({ id: 5, title: 'x' });
  expect((await provider.updateMany('posts', { ids: [1, 2], data: { title: 'y' } })).data).toEqual([1, 2]);
  await provider.delete('posts', { id: 5 });
  await provider.deleteMany('posts', { ids: [3, 4] });
  expect(await provider.getList('posts', listing)).toEqual({
    data: [
      { id: 1, title: 'y' },
      { id: 2, title: 'y' },
    ],
    total: 2,
  });
  await expect(provider.getOne('posts', { id: 5 })).rejects.toMatchObject({ status: 404 });
});
