// The servers that are measured: how each is started, and how it spells a request.
import { fileURLToPath } from 'node:url';

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const peer = (bin) => [
  '--require',
  inProject('test/peers/packages/loopback.cjs'),
  inProject(`test/peers/packages/node_modules/${bin}`),
  'db.json',
];

export const PAGE_SIZE = 20;
export const LARGE_PAGE_SIZE = 100;

const get = (path) => ({ method: 'GET', path });
const sending = (method, path, value, type = 'application/json') => ({
  method,
  path,
  type,
  body: JSON.stringify(value),
});
const rest = (posts, patchType) => ({
  item: ({ id }) => get(`${posts}/${id}`),
  post: (post) => sending('POST', posts, post),
  patch: ({ id, ...changes }) => sending('PATCH', `${posts}/${id}`, changes, patchType),
});
/** `sizeName` is the parameter that holds the size of a page. */
const pages = (posts, sizeName) => ({
  page: ({ page }) => get(`${posts}?_page=${page}&${sizeName}=${LARGE_PAGE_SIZE}`),
  sorted: ({ page }) => get(`${posts}?_sort=title&_page=${page}&${sizeName}=${PAGE_SIZE}`),
});
const range = ({ userId, from, to }, mark) => `userId=${userId}&views${mark}gte=${from}&views${mark}lte=${to}`;
const FIELDS = '{ id userId views title body }';

export const FAKE_SERVER = {
  name: 'fake-server',
  args: (port) => [inProject('dist/main.js'), 'db.json', '--quiet', '--host', '127.0.0.1', '--port', port],
  spell: {
    ...rest('/api/posts', 'application/merge-patch+json'),
    ...pages('/api/posts', '_limit'),
    whole: ({ size }) => get(`/api/posts?_limit=${size}`),
    filter: (asked) => get(`/api/posts?${range(asked, '_')}&_sort=-views&_limit=${PAGE_SIZE}`),
    search: ({ word }) => get(`/api/posts?q=${word}&_limit=${PAGE_SIZE}`),
    graphql: ({ id }) => sending('POST', '/graphql', { query: `{ found: posts(id: ${id}) ${FIELDS} }` }),
  },
};

export const JSON_SERVER_0 = {
  name: 'json-server 0.17.4',
  args: (port) => [...peer('json-server-0/lib/cli/bin.js'), '--quiet', '--port', port],
  spell: {
    ...rest('/posts'),
    ...pages('/posts', '_limit'),
    whole: () => get('/posts'),
    filter: (asked) => get(`/posts?${range(asked, '_')}&_sort=views&_order=desc&_limit=${PAGE_SIZE}`),
    search: ({ word }) => get(`/posts?q=${word}&_limit=${PAGE_SIZE}`),
  },
};

export const JSON_SERVER_1 = {
  name: 'json-server 1.0.0-beta.15',
  args: (port) => [...peer('json-server-1/lib/bin.js'), '--port', port],
  spell: {
    ...rest('/posts'),
    ...pages('/posts', '_per_page'),
    whole: () => get('/posts'),
    filter: (asked) => get(`/posts?${range(asked, ':')}&_sort=-views&_page=1&_per_page=${PAGE_SIZE}`),
    // It has no `q`, and this finds the same posts.
    search({ word }) {
      const where = JSON.stringify({ or: [{ title: { contains: word } }, { body: { contains: word } }] });
      return get(`/posts?_where=${encodeURIComponent(where)}&_page=1&_per_page=${PAGE_SIZE}`);
    },
  },
};

const JSON_GRAPHQL_SERVER = {
  name: 'json-graphql-server',
  args: (port) => [...peer('json-graphql-server/bin/json-graphql-server.cjs'), '--port', port],
  spell: { graphql: ({ id }) => sending('POST', '/', { query: `{ found: Post(id: ${id}) ${FIELDS} }` }) },
};

export const BARE = {
  name: 'node:http',
  args: (port) => [inProject('bench/bare-server.js'), 'db.json', port],
  spell: { item: rest('/posts').item },
};

export const PEERS = [JSON_SERVER_0, JSON_SERVER_1, JSON_GRAPHQL_SERVER];
