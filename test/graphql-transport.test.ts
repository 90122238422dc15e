import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { ApolloClient, gql, HttpLink, InMemoryCache } from '@apollo/client';
import { auditServer } from 'graphql-http';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { serveGraphql } from './support/graphql.js';
import { wsUrl } from './support/sockets.js';

const STANDARD = 'application/graphql-response+json';

test('every MUST of the graphql-http audit passes', async () => {
  const results = await auditServer({ url: `${(await serveGraphql()).origin}/graphql` });
  const musts = results.filter(({ name }) => name.startsWith('MUST'));
  expect(musts.length).toBeGreaterThan(10);
  expect(musts.filter(({ status }) => status !== 'ok').map(({ name }) => name)).toEqual([]);
});

test('Apollo Client queries, mutates with variables, and updates its cache', async () => {
  const { origin } = await serveGraphql();
  const client = new ApolloClient({ link: new HttpLink({ uri: `${origin}/graphql` }), cache: new InMemoryCache() });
  const query = gql`
    query Names {
      users(_take: 1) {
        id
        name
      }
    }
  `;
  expect((await client.query({ query })).data).toEqual({ users: [{ __typename: 'User', id: 1, name: 'Ada' }] });
  const mutation = gql`
    mutation Rename($input: UpdateUsersInput!) {
      updateUsers(input: $input) {
        users {
          id
          name
        }
      }
    }
  `;
  await client.mutate({ mutation, variables: { input: { id: 1, patch: { name: 'Eve' } } } });
  expect(client.readQuery({ query })).toMatchObject({ users: [{ name: 'Eve' }] });
  await expect(client.mutate({ mutation, variables: { input: { id: 9, patch: { name: 'Eve' } } } })).rejects.toThrow(
    'no item whose id is "9"',
  );
});

test('a query in the URL wins over the body, and takes variables and a name', async () => {
  const { call } = await serveGraphql();
  const url = `/graphql?${new URLSearchParams({ query: 'query A { postsCount } query B($n: Int) { usersCount(age: $n) }', operationName: 'B', variables: '{"n":25}' }).toString()}`;
  for (const [method, body] of [['GET'], ['POST'], ['POST', { query: '{ postsCount }' }]] as any) {
    expect((await call(`${method} ${url}`, body)).json).toEqual({ data: { usersCount: 1 } });
  }
});

test('a client of the standard gets its media type, and no mutation by GET', async () => {
  const { get, ids } = await serveGraphql();
  expect((await get('/graphql?query={usersCount}', { accept: STANDARD })).headers['content-type']).toBe(
    `${STANDARD}; charset=utf-8`,
  );
  expect(await get('/graphql?query=mutation{deleteUsers(input:{id:1})}', { accept: STANDARD })).toMatchObject({
    status: 405,
    headers: { allow: 'POST' },
  });
  expect(await ids('/api/users')).toEqual([1, 2, 3]);
});

test.each([
  ['GET', undefined, {}, 400],
  ['POST', {}, {}, 400],
  ['POST', '{', {}, 400],
  ['POST', [], {}, 400],
  ['POST', { query: 1 }, {}, 400],
  ['POST', { query: '{ a }', variables: [] }, {}, 400],
  ['POST', { query: '{ a }', operationName: 'B' }, {}, 400],
  ['POST', '', { 'content-type': 'application/graphql' }, 400],
  ['POST', '{ a }', { 'content-type': 'text/plain' }, 501],
  ['PUT', { query: '{ a }' }, {}, 501],
])('%s %j %j is %i', async (method, body, headers, status) => {
  const { call } = await serveGraphql();
  expect(await call(`${method} /graphql`, body, headers)).toMatchObject({
    status,
    json: { errors: [{ message: expect.any(String), extensions: { status } }] },
  });
});

test('persisted queries work', async () => {
  const { call } = await serveGraphql();
  const query = '{ usersCount }';
  const extensions = { persistedQuery: { version: 1, sha256Hash: createHash('sha256').update(query).digest('hex') } };
  expect((await call('POST /graphql', { extensions })).json.errors[0].message).toBe('PersistedQueryNotFound');
  await call('POST /graphql', { query, extensions });
  expect((await call('POST /graphql', { extensions })).json).toEqual({ data: { usersCount: 3 } });
});

test('the socket keeps every digit, in and out, and closes on a message that is no JSON', async () => {
  const { origin } = await serveGraphql({ a: [{ id: 2n ** 64n + 1n }] });
  const socket = new WebSocket(wsUrl(origin, '/graphql'), 'graphql-transport-ws');
  const exchange = async (text) => (socket.send(text), String((await once(socket, 'message'))[0]));
  await once(socket, 'open');
  await exchange('{"type":"connection_init"}');
  expect(
    await exchange(
      '{"id":"1","type":"subscribe","payload":{"query":"query($id:ID){a(id:$id){id}}","variables":{"id":18446744073709551617}}}',
    ),
  ).toBe('{"id":"1","type":"next","payload":{"data":{"a":[{"id":18446744073709551617}]}}}');
  socket.send('é'.repeat(200));
  expect((await once(socket, 'close'))[0]).toBe(4400);
});

test('starting loads neither GraphQL nor Swagger', async () => {
  const probe = `
    const { readFileSync } = require('node:fs');
    const has = (text) => Object.keys(require.cache).some((file) => file !== __filename && readFileSync(file, 'utf8').includes(text));
    process.stdin.on('data', () => console.log('loaded', ['function validateSchema', 'swagger-ui-init.js', 'engine.io'].map(has).join()));`;
  const folder = folderWith({ 'probe.cjs': probe });
  const { get, stdin, output } = await startCommand(folder, [], {
    env: { NODE_OPTIONS: '--require ./probe.cjs' },
  });
  await get('/api');
  stdin!.write('\n');
  await expect.poll(output, { timeout: 10_000 }).toContain('loaded false,false,false');
  for (const path of ['/graphql?query={a}', '/swagger', '/socket.io/?EIO=4&transport=polling']) await get(path);
  stdin!.write('\n');
  await expect.poll(output, { timeout: 10_000 }).toContain('loaded true,true,true');
});

test('a query in the URL takes its variables from the body', async () => {
  const { call } = await serveGraphql();
  expect((await call('POST /graphql?query=query($n:Int){usersCount(age:$n)}', { variables: { n: 25 } })).json).toEqual({
    data: { usersCount: 1 },
  });
});
