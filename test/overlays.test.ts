import { expect, test } from 'vitest';
import { inSandbox } from './support/client.js';
import { serve, serveData, serveFile } from './support/serve.js';

const settings = { Overlays: { Enabled: true }, Limits: { OverlayMs: 200 } };
const REPO = '/api/v1/repository/shop';

async function serveBranches(branches, patches) {
  const server = await serveData({}, settings);
  await server.call(`POST ${REPO}`, {
    branches: Object.fromEntries(Object.entries(branches).map(([name, list]) => [name, { patches: list }])),
  });
  for (const [id, patch] of Object.entries(patches))
    expect(await server.outcome(`POST ${REPO}/patch/${id}`, patch)).toBe('200');
  return { ...server, apply: (name, context) => server.call(`POST ${REPO}/branch/${name}/context`, context) };
}

test('repositories and patches are kept apart from the data, outlast a restart, and are private to a sandbox', async () => {
  const first = await serveFile({}, { settings });
  expect([
    (await first.call(`POST ${REPO}`, { owner: 'me' })).json,
    (await first.call(`PUT ${REPO}/patch/a`, {})).json,
  ]).toEqual([
    { id: 'shop', branches: {}, owner: 'me' },
    { id: 'a', data: {}, rule: null, applyAtJsonPath: '$.data' },
  ]);
  await first.call(`POST ${REPO}2`, {});
  await first.server.close();
  const server = await serve({ source: first.folder.path(), settings });
  for (const { outcome, call } of [inSandbox(server, 'a'), server]) {
    expect([
      await outcome(`GET ${REPO}/patch/a`),
      await outcome(`DELETE ${REPO}`),
      await outcome(`GET ${REPO}`),
      await outcome(`GET ${REPO}2`),
    ]).toEqual(['200', '200', '404 overlay_not_found', '200']);
    await call(`POST ${REPO}`, {});
    expect(await outcome(`GET ${REPO}/patch/a`)).toBe('404 overlay_not_found');
  }
  expect(first.folder.json()).toEqual({});
});

test('patches merge deeply and in order into every node, and later rules see earlier patches', async () => {
  const { apply } = await serveBranches(
    { master: ['base'], qa: ['branch:master', 'second', 'each'] },
    {
      base: { data: { list: [{ a: 1 }], gone: null, mode: 'on' } },
      second: {
        data: { seen: true },
        rule: { name: 'StringMatchesRule', arguments: { jsonPath: '$.data.mode', matches: '^on$' } },
      },
      each: { data: { sale: 1 }, applyAtJsonPath: '$.items[?@.price > 5]' },
    },
  );
  const { text } = await apply(
    'qa',
    '{"data":{"list":[{"b":2},3],"gone":1},"items":[{"price":1},{"price":9}],"n":4634045604195569665}',
  );
  expect(text).toBe(
    '{"data":{"list":[{"b":2,"a":1},3],"gone":null,"mode":"on","seen":true},"items":[{"price":1},{"price":9,"sale":1}],"n":4634045604195569665}',
  );
});

test.each([
  ['AlwaysOnRule', {}, true],
  ['AlwaysOffRule', {}, false],
  ['StringMatchesRule', { jsonPath: '$.tags[*]', matches: '^[ab]$' }, true],
  ['StringMatchesRule', { jsonPath: '$.tags[*]', matches: 'a' }, false],
  ['StringMatchesRule', { jsonPath: '$.nothing', matches: '' }, false],
  ['ArrayContainsRule', { jsonPath: '$.tags', matches: 'b' }, true],
  ['ArrayContainsRule', { jsonPath: '$.tags[*]', matches: 'c' }, false],
  ['WhereRule', { where: { age: { gte: 18 } } }, true],
  ['WhereRule', { where: { nothing: 1 } }, false],
])('%s with %j holds: %s', async (name, args, holds) => {
  const { apply } = await serveBranches({ b: ['p'] }, { p: { data: true, rule: { name, arguments: args } } });
  expect((await apply('b', { tags: ['a', 'b'], age: 20, data: false })).json.data).toBe(holds);
});

test('a percentage takes about its share of the values, and a larger one keeps them', async () => {
  const patchFor = (percent) => ({
    data: { [percent]: true },
    rule: { name: 'PercentageRule', arguments: { jsonPath: '$.user', percent } },
  });
  const { apply } = await serveBranches({ b: ['few', 'more'] }, { few: patchFor(20), more: patchFor(60) });
  const all = await Promise.all(
    Array.from({ length: 300 }, async (_, user) => (await apply('b', { user, data: {} })).json.data),
  );
  expect(all.filter((data) => data[20]).length / 300).toBeCloseTo(0.2, 1);
  expect(all.filter((data) => data[20] && !data[60])).toEqual([]);
});

test('a cycle, a missing part, a bad patch and endless work are each explained', async () => {
  const doubling = Object.fromEntries(
    Array.from({ length: 40 }, (_, n) => [`d${n}`, n < 39 ? [`branch:d${n + 1}`, `branch:d${n + 1}`] : []]),
  );
  const slow = { rule: { name: 'StringMatchesRule', arguments: { jsonPath: '$.text', matches: '(a+)+$' } } };
  const { apply, outcome } = await serveBranches(
    { a: ['branch:b'], b: ['branch:a'], lost: ['nothing'], slow: ['slow'], ...doubling },
    { slow },
  );
  const detailOf = async (name) => (await apply(name, { text: `${'a'.repeat(50)}!` })).json.detail;
  expect([
    await detailOf('a'),
    await detailOf('lost'),
    await detailOf('none'),
    await detailOf('slow'),
    await detailOf('d0'),
  ]).toEqual([
    'The branches form a cycle: "a" → "b" → "a".',
    'No patch "nothing".',
    'No branch "none".',
    'The branch needs more than 200 ms.',
    expect.stringContaining('expands to more than'),
  ]);
  for (const patch of [
    { applyAtJsonPath: '$[?(process.exit())]' },
    { rule: { name: 'Other' } },
    { rule: { name: 'ArrayContainsRule', arguments: { jsonPath: '$', matches: '(' } } },
    [],
  ])
    expect(await outcome(`PUT ${REPO}/patch/x`, patch)).toBe('400 invalid_body');
});

test('a path that would round a number is refused', async () => {
  const { call, outcome } = await serve({ settings: { Overlays: { Enabled: true } } });
  await call('POST /api/v1/repository/shop', {});
  const patchAt = (applyAtJsonPath) => outcome('POST /api/v1/repository/shop/patch/a', { applyAtJsonPath });
  expect([
    await patchAt('$.a[?@.id==9007199254740993]'),
    await patchAt("$.a[?@.id=='9007199254740993' || @.n==1.5]"),
  ]).toEqual(['400 invalid_body', '200']);
});
