import fc from 'fast-check';
import { expect, test } from 'vitest';
import { startCommand } from '../support/command.js';
import { folderWith } from '../support/folder.js';
import { startPeer } from '../support/peers.js';

// What is generated stays clear of the differences that docs/from-json-server.md lists.
const WORDS = ['alpha', 'Alpha', 'beta', 'Zulu', 'éclair', 'a b&c', 'gamma ray'];
const REQUESTS = 1500;
const JSON_BODY = { 'content-type': 'application/json' };

const word = fc.constantFrom(...WORDS);
const small = fc.integer({ min: 1, max: 14 });
const odd = fc.oneof({ weight: 5, arbitrary: small }, fc.constantFrom(0, -1, -5, 99, '', 'x', '2.5'));
const maybe = (arbitrary) => fc.oneof(fc.constant(''), arbitrary);
const pair = (name, value) =>
  fc
    .tuple(typeof name === 'string' ? fc.constant(name) : name, value)
    .map(([key, text]) => `${String(key)}=${encodeURIComponent(text as string)}`);
const oneOf = (...values) => fc.constantFrom(...values);
const query = (...parts) => fc.tuple(...parts).map((all) => `?${all.filter(Boolean).join('&')}`);
const line = (method, ...parts) =>
  fc
    .tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
    .map((all) => ({ line: `${method} ${all.join('')}` }));
const withBody = (request, body) => fc.tuple(request, body).map(([each, value]: any) => ({ ...each, body: value }));

const post = fc.record(
  { title: word, views: small, meta: fc.record({ lang: word }), skip: small, rank: small },
  { requiredKeys: ['title', 'views', 'meta', 'skip'] },
);
const patch = fc.record(
  { title: word, meta: fc.record({ lang: word, n: small }), note: oneOf(null, 'x') },
  { requiredKeys: [] },
);

function dataWith(idOf) {
  const posts = fc.sample(post, { numRuns: 14 }).map((each, index) => ({ id: idOf(index + 1), ...each }));
  const comments = Array.from({ length: 30 }, (_, index) => ({
    id: idOf(index + 1),
    postId: idOf((index % 11) + 1),
    text: WORDS[index % 7],
  }));
  return { posts, comments, tags: [], profile: { name: 'Ada', links: { a: 1 } } };
}

const COMMON = [
  { weight: 4, arbitrary: line('GET', '/posts/', small, query(maybe(pair('_embed', oneOf('comments', 'nothings'))))) },
  line('GET', oneOf('/profile', '/nothing', '/nothing/1', '/profile/1', '/tags', '/posts/x', '/comments/')),
  withBody(line('PUT', '/posts/', small), post),
  withBody(line('PATCH', '/posts/', small), patch),
  withBody(fc.oneof(line('PUT', '/profile'), line('PATCH', '/profile'), line('POST', '/profile')), patch),
  withBody(
    fc.oneof(
      line('POST', oneOf('/nothing', '/posts/1')),
      line('PUT', oneOf('/posts', '/nothing', '/nothing/1')),
      line('PATCH', '/posts'),
    ),
    patch,
  ),
  line('DELETE', oneOf('/profile', '/posts', '/nothing/1', '/posts/99')),
];

const OLD_FILTER = fc.oneof(
  pair(oneOf('title', 'meta.lang', 'title_ne', 'title_gte', 'title_lte', 'note', 'note_ne'), word),
  pair(oneOf('id', 'views', 'skip', 'rank', 'views_gte', 'views_lte', 'rank_ne', 'limit', 'unknown'), small),
  pair('title_like', oneOf('^a', 'A$', 'ta|ul')),
  pair('q', oneOf('ALP', 'a b', 'ray', '13')),
);
const OLD = fc.oneof(
  ...COMMON,
  {
    weight: 14,
    arbitrary: line(
      'GET',
      '/posts',
      query(
        maybe(OLD_FILTER),
        maybe(OLD_FILTER),
        maybe(
          fc
            .tuple(
              pair('_sort', oneOf('title', 'views,title', 'meta.lang', 'rank', 'note,id', 'nothing')),
              maybe(pair('_order', oneOf('desc', 'ASC', 'asc,desc', 'DESC,desc', 'up'))),
            )
            .map((all) => all.filter(Boolean).join('&')),
        ),
        maybe(pair('_page', odd)),
        maybe(pair('_limit', odd)),
        maybe(pair('_start', odd)),
        maybe(pair('_end', odd)),
        maybe(pair('_embed', oneOf('comments'))),
      ),
    ),
  },
  {
    weight: 2,
    arbitrary: line(
      'GET',
      '/comments',
      query(
        maybe(pair('_expand', oneOf('post', 'nothing'))),
        maybe(pair('postId', small)),
        maybe(pair('callback', oneOf('fn', 'a.b(c)'))),
      ),
    ),
  },
  {
    weight: 2,
    arbitrary: line(
      'GET',
      '/posts/',
      small,
      '/comments',
      query(maybe(pair('_limit', small)), maybe(pair('text', word))),
    ),
  },
  withBody(
    line('POST', oneOf('/posts', '/tags')),
    fc.tuple(post, oneOf({}, {}, { id: 0 }, { id: null })).map(([each, id]) => ({ ...each, ...id })),
  ),
  { weight: 1, arbitrary: fc.oneof(line('DELETE', '/posts/', small), line('GET', '/db'), line('GET', '/db')) },
);

const NEW_FILTERS = fc
  .shuffledSubarray([0, 1, 2, 3], { maxLength: 2 })
  .chain((kinds) =>
    fc
      .tuple(
        ...kinds.map(
          (kind) =>
            [
              pair(
                oneOf(
                  'title',
                  'title:ne',
                  'title:contains',
                  'title:startsWith',
                  'title:endsWith',
                  'title:gt',
                  'title_lte',
                ),
                word,
              ),
              pair(oneOf('views', 'views:lt', 'views:lte', 'views_gt', 'views:gte', 'views:ne', 'views:eq'), small),
              fc.oneof(pair('rank:in', oneOf('1,2,3', '7')), pair(oneOf('rank', 'rank:gt', 'skip', 'unknown'), small)),
              pair('meta.lang', word),
            ][kind],
        ),
      )
      .map((all) => all.join('&')),
  );
const WHERE = fc
  .tuple(small, word)
  .map(([gt, eq]) => JSON.stringify({ or: [{ views: { gt } }, { meta: { lang: { eq } } }] }));
const NEW = fc.oneof(
  ...COMMON,
  {
    weight: 14,
    arbitrary: line(
      'GET',
      '/posts',
      query(
        fc.oneof(NEW_FILTERS, NEW_FILTERS, pair('_where', WHERE)),
        maybe(pair('_sort', oneOf('title', '-views,title', 'meta.lang', '-rank', 'rank,-title'))),
        maybe(pair('_page', odd)),
        maybe(pair('_per_page', odd)),
        maybe(pair('_embed', oneOf('comments'))),
      ),
    ),
  },
  { weight: 2, arbitrary: line('GET', '/comments', query(maybe(pair('_embed', oneOf('post', 'nothing'))))) },
  fc.oneof(
    line('DELETE', '/posts/', small),
    line('DELETE', '/comments/', small),
    line('GET', '/comments'),
    line('GET', '/posts'),
  ),
);

function seenIn({ status, json, text, headers }, origin, headerNames) {
  const jsonp = /^\/\*\*\/ typeof (\S+) === 'function' && \1\(([^]*)\);$/.exec(text);
  const body = jsonp ? [jsonp[1], JSON.parse(jsonp[2])] : json;
  return {
    status,
    body,
    ...Object.fromEntries(headerNames.map((name) => [name, headers[name]?.replaceAll(origin, '')])),
  };
}

async function compare(dialect, data, requests, headerNames, files = {}, args: string[] = []) {
  const servers = [
    await startPeer(dialect, data, files, args),
    await startCommand(folderWith({ 'db.json': data, ...files }), ['db.json', '--compat', dialect, ...args]),
  ];
  for (const { line: request, body } of requests) {
    const answers = await Promise.all(servers.map(({ call }) => call(request, body, body && JSON_BODY)));
    const [theirs, ours] = answers.map((answer, index) => seenIn(answer, servers[index].origin, headerNames));
    // json-server 1 answers a path that none of its routes has with a page.
    if (theirs.status === 404 && theirs.body === undefined) theirs.body = ours.body;
    expect({ request, ...ours }).toEqual({ request, ...theirs });
  }
}

const PAGING = ['x-total-count', 'link'];
const OLD_HEADERS = [...PAGING, 'location', 'access-control-expose-headers', 'cache-control', 'pragma', 'expires'];

test('json-server 0.17.4 and its dialect agree', { timeout: 240_000 }, async () => {
  await compare('json-server', dataWith(Number), fc.sample(OLD, REQUESTS), OLD_HEADERS);
});

test('json-server 1 and its dialect agree', { timeout: 240_000 }, async () => {
  await compare('json-server-1', dataWith(String), fc.sample(NEW, REQUESTS), PAGING);
});

test('they agree on a routes file', async () => {
  const routes = {
    '/v2/*': '/$1',
    '/titled/:title': '/posts?title=:title',
    '/lookup\\?n=:n': '/posts/:n',
    '/by/:views-:skip': '/posts?views=:views&skip=:skip',
    '/:kind/:id/show': '/:kind/:id',
    '/list?*': '/posts?$1',
    '/first/:n?': '/posts?_page=1&_limit=3',
  };
  const paths = [
    '/v2/posts?_page=2&_limit=2',
    '/v2/titled/alpha',
    '/titled/gamma%20ray',
    '/lookup?n=3',
    '/v2/lookup?n=4',
    '/by/3-4',
    '/comments/2/show',
    '/first',
    '/list?id=1&id=2',
    '/V2/profile/',
    '/__rules',
    '/lookup',
  ];
  await compare(
    'json-server',
    dataWith(Number),
    paths.map((path) => ({ line: `GET ${path}` })),
    PAGING,
    { 'routes.json': routes },
    ['--routes', 'routes.json'],
  );
});
