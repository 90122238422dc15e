import { describe, expect, test } from 'vitest';
import { MODES, serveGraphql } from './support/graphql.js';
import { subscribe } from './support/sockets.js';

const DATA = {
  teams: [
    {
      id: 'match',
      players: [{ n: 1 }, { n: 2 }],
      home: { city: 'Oslo', rooms: [{ n: 1 }] },
      squads: [{ kits: [{ n: 1 }] }],
    },
    { id: 'other', players: [{ n: 2 }], home: { city: 'Rome', rooms: [{ n: 2 }] }, squads: [{ kits: [{ n: 2 }] }] },
    { id: 'empty', players: [], home: {}, squads: [] },
    { id: 'null', players: null, home: null, squads: [{ kits: null }] },
    { id: 'missing' },
  ],
  games: [
    { id: 1, teamId: 'match', won: true },
    { id: 2, teamId: 'other', won: false },
    { id: 3, teamId: 'gone' },
    { id: 4 },
  ],
};

describe.each(MODES)('in %s mode, a nested filter', (_, settings) => {
  test.each([
    ['teams', 'players(n: 1) { n }', { match: [{ n: 1 }], null: null, missing: null }],
    ['teams', 'home(city: "Oslo") { city }', { match: { city: 'Oslo' }, null: null, missing: null }],
    [
      'teams',
      'home { rooms(n: 1) { n } }',
      { match: { rooms: [{ n: 1 }] }, empty: { rooms: null }, null: null, missing: null },
    ],
    [
      'teams',
      'squads { kits(n: 1) { n } }',
      { match: [{ kits: [{ n: 1 }] }], empty: [], null: [{ kits: null }], missing: null },
    ],
    ['teams', 'games(won: true) { id }', { match: [{ id: 1 }], empty: [], null: [], missing: [] }],
    ['games', 'team(id: "match") { id }', { 1: { id: 'match' }, 3: null, 4: null }],
    ['games', 'team { players(n: 1) { n } }', { 1: { players: [{ n: 1 }] }, 3: null, 4: null }],
  ])('in %s { %s } drops only the parents that have the field and no match', async (root, field, kept) => {
    const { data } = await (await serveGraphql(DATA, settings)).ask(`{ all: ${root} { id it: ${field} } }`);
    expect(Object.fromEntries(data.all.map(({ id, it }) => [id, it]))).toEqual(kept);
  });

  test('leaves a page of the parents that stay', async () => {
    const { ask } = await serveGraphql(DATA, settings);
    expect(await ask('{ teams(_skip: 1, _take: 1) { id players(n: 1) { n } } }')).toEqual({
      data: { teams: [{ id: 'null', players: null }] },
    });
  });

  test('lets a new item be read back', async () => {
    const { ask } = await serveGraphql(DATA, settings);
    const fields = '{ id players(n: 1) { n } games(won: true) { id } }';
    const item = { id: 'new', players: null, games: [] };
    expect(await ask(`mutation { addTeams(input: { teams: { id: "new" } }) { teams ${fields} } }`)).toEqual({
      data: { addTeams: { teams: item } },
    });
    expect(await ask(`{ teams(id: "new") ${fields} }`)).toEqual({ data: { teams: [item] } });
  });

  test('never drops the item of a payload', async () => {
    const { ask } = await serveGraphql(DATA, settings);
    const { data } = await ask(`mutation {
      updateTeams(input: { id: "other", patch: { rank: 1 } }) {
        teams { id players(n: 1) { n } home(city: "Oslo") { city } squads { kits(n: 1) { n } } games(won: true) { id } }
      }
    }`);
    expect(data.updateTeams).toEqual({ teams: { id: 'other', players: [], home: null, squads: [], games: [] } });
  });
});

test('a nested filter never drops an event, nor its item', async () => {
  const { origin, call } = await serveGraphql(DATA);
  const { events } = await subscribe(origin, 'subscription { changed { method item { id players(n: 1) { n } } } }');
  await call('POST /api/teams', { id: 'a', players: [{ n: 2 }] });
  await call('POST /api/teams', { id: 'b' });
  await call('DELETE /api/teams/a');
  await expect
    .poll(() => events)
    .toEqual([
      { method: 'POST', item: { id: 'a', players: [] } },
      { method: 'POST', item: { id: 'b', players: null } },
      { method: 'DELETE', item: null },
    ]);
});
