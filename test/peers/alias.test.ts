import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { bearer } from '../support/auth.js';
import { ROOT, runCommand, startCommand } from '../support/command.js';
import { aliasProjectWith } from '../support/installed.js';
import { PEERS } from '../support/peers.js';

const ADD_ONS = { 'json-server-auth': '2.1.0', 'json-server-reset': '1.6.4' };
const DATA = { users: [], posts: [{ id: 1, userId: 9 }], notes: [{ id: 1, userId: 9, text: 'private' }] };
const RULES = { users: 600, notes: 600, posts: 644 };
const RESETS = ['./node_modules/json-server-reset', './node_modules/json-server-reset/src/merge'];
const JSON_TYPE = { 'content-type': 'application/json' };
const bin = 'node_modules/.bin/json-server';
const COUNT = { query: '{ postsCount }' };

/** Drives each operation of json-server-auth under `RULES`. */
async function expectAuthToWork({ call }) {
  const send = (request, body?, headers = {}) => call(request, body, { ...JSON_TYPE, ...headers });
  const login = { email: 'a@example.test', password: 'secret' };
  expect(await send('POST /register', login)).toMatchObject({ status: 201, json: { user: { id: 1 } } });
  expect((await send('POST /signup', login)).json).toBe('Email already exists');
  expect((await send('POST /login', { ...login, password: 'wrong' })).json).toBe('Incorrect password');
  const token = bearer((await send('POST /signin', login)).json.accessToken);
  // Only the real add-on responds with this text.
  expect((await send('GET /notes/1')).json).toBe('Missing authorization header');
  const steps: [request: string, body: unknown, headers: object, status: number][] = [
    ['GET /posts', undefined, {}, 200],
    ['POST /posts', { userId: 1 }, {}, 401],
    ['POST /posts', { userId: 9 }, token, 403],
    ['POST /posts', { userId: 1 }, token, 201],
    ['PUT /posts/2', { userId: 1, title: 'a' }, token, 200],
    ['PATCH /posts/2', { title: 'b' }, token, 200],
    ['PATCH /posts/1', { title: 'b' }, token, 403],
    ['DELETE /posts/1', undefined, token, 403],
    ['DELETE /posts/2', undefined, token, 200],
    ['GET /notes/1', undefined, token, 403],
    ['POST /notes', { userId: 1 }, token, 201],
    ['GET /notes/2', undefined, token, 200],
    ['GET /notes?userId=1', undefined, token, 200],
    ['GET /NOTES/1', undefined, {}, 401],
    ['GET /%6eotes/1', undefined, {}, 404],
    ['GET /users/1', undefined, token, 200],
    ['PATCH /users/1', { password: 'changed' }, token, 200],
    ['POST /login', { ...login, password: 'changed' }, {}, 200],
    ['POST /graphql', COUNT, {}, 404],
    ['GET /admin/export', undefined, {}, 404],
  ];
  for (const [request, body, headers, status] of steps)
    expect([request, (await send(request, body, headers)).status]).toEqual([request, status]);
}

/** Drives json-server-reset's reset and merge. */
async function expectResetToWork({ call, json }, project) {
  const post = async (path, body) => (await call(`POST ${path}`, body, JSON_TYPE)).status;
  expect([await post('/reset', {}), await post('/reset', { ...DATA, posts: [{ id: 7 }] })]).toEqual([400, 200]);
  expect([await json('/posts'), project.json()]).toEqual([[{ id: 7 }], { ...DATA, posts: [{ id: 7 }] }]);
  expect([await post('/merge', { tags: [{ id: 1 }] }), await post('/tags', {})]).toEqual([200, 201]);
  expect(project.json()).toEqual({ ...DATA, posts: [{ id: 7 }], tags: [{ id: 1 }, { id: 2 }] });
}

test('a TypeScript server.ts works with the real json-server-auth and json-server-reset', async () => {
  const files = { 'db.json': DATA, 'server.ts': readFileSync(`${ROOT}test/peers/projects/alias/server.ts`) };
  const { project } = aliasProjectWith(files, ADD_ONS);
  const options = ['--strict', '--esModuleInterop', '--target', 'es2022', '--module', 'commonjs', 'server.ts'];
  expect(await runCommand(project, options, { bin: `${PEERS}/typescript/bin/tsc` })).toEqual({ status: 0, output: '' });
  const server = await startCommand(project, [], { bin: 'server.js', listen: [] });
  expect((await server.call('POST /like/1', {})).json).toEqual({ id: 1, userId: 9, likes: 1 });
  await expectAuthToWork(server);
  await expectResetToWork(server, project);
});

test('the real add-ons work as middleware, and as the command json-server-auth', async () => {
  const longRules = Object.entries(RULES).map(([name, digits]) => [`/${name}*`, `/${digits}/${name}$1`]);
  const { project } = aliasProjectWith({ 'short.json': RULES, 'long.json': Object.fromEntries(longRules) }, ADD_ONS);
  const runs: [bin: string, args: string[]][] = [
    [bin, ['-r', 'long.json', '-m', './node_modules/json-server-auth', ...RESETS]],
    [bin, ['-r', 'short.json', '-m', './node_modules/json-server-auth', ...RESETS]],
    ['node_modules/.bin/json-server-auth', ['-r', 'short.json', '--watch', '-m', ...RESETS]],
  ];
  for (const [command, args] of runs) {
    project.write('db.json', DATA);
    // json-server-auth's command leaves a routes file in the temporary folder.
    const server = await startCommand(project, ['db.json', ...args], { bin: command, env: { TMPDIR: project.root } });
    await expectAuthToWork(server);
    await expectResetToWork(server, project);
    expect([await server.stop(), server.output()]).toEqual([0, expect.not.stringMatching(/warning/i)]);
  }
});

test('the command runs from npm scripts, and its defaults yield to every setting', async () => {
  const { project, output } = aliasProjectWith({
    'package.json': { scripts: { types: 'json-server db.json --print types' } },
    'db.json': DATA,
    'pass.js': 'module.exports = (req, res, next) => next();',
  });
  expect([output, project.has('node_modules/.bin/fake-server')]).toEqual([expect.not.stringMatching(/warn/i), false]);
  expect(execSync('npm run --silent types', { cwd: project.root, encoding: 'utf8' })).toContain('interface Post');
  async function probe(args: string[], env = {}) {
    const { call, json, stop } = await startCommand(project, ['db.json', ...args], { bin, env });
    const found = { id: (await json('/posts/1')).id, graphql: (await call('POST /graphql', COUNT)).status };
    await stop();
    return found;
  }
  expect(await probe([])).toEqual({ id: 1, graphql: 200 });
  expect(await probe([], { Api__Dialect: 'json-server-1' })).toEqual({ id: '1', graphql: 200 });
  expect(await probe(['-m', 'pass.js', '--Api:RestOnly=false'])).toEqual({ id: 1, graphql: 200 });
  project.write('json-server.json', { middlewares: ['pass.js'] });
  await runCommand(project, ['--init'], { bin });
  expect(project.has(project.json('appsettings.json').$schema)).toBe(true);
  expect(await probe([])).toEqual({ id: 1, graphql: 404 });
  project.write('appsettings.json', { Api: { Dialect: 'json-server-1', RestOnly: false } });
  expect(await probe([])).toEqual({ id: '1', graphql: 200 });
});

test("json-server's deep imports, named imports and hoisted packages are there", async () => {
  const { project } = aliasProjectWith({
    'db.json': DATA,
    'deep.cjs': `
      const assert = require('assert');
      const all = require('json-server');
      assert.equal(require('json-server/lib/server'), all);
      for (const [file, name] of [['defaults'], ['body-parser', 'bodyParser'], ['rewriter'], ['router']])
        assert.equal(require('json-server/lib/server/' + file), all[name ?? file]);
      require.resolve('json-server/lib/server/router/index.js');
      for (const name of ['cors', 'lowdb/adapters/FileSync', 'json-server/lib/cli']) require(name);
      console.log(require('json-server/package.json').version, require('express/package.json').version[0]);`,
    'named.mjs': `
      import jsonServer, { router } from 'json-server';
      const server = jsonServer.create().use(router('db.json', { restOnly: false })).listen(0, '127.0.0.1', () =>
        console.log('URL http://127.0.0.1:' + server.address().port + '\\n'));`,
    'run.cjs': `require('json-server/lib/cli/run')({ _: ['db.json'], host: '127.0.0.1', port: 0, readOnly: true, tint: 1 });`,
  });
  expect(await runCommand(project, [], { bin: 'deep.cjs' })).toEqual({ status: 0, output: '0.17.5 4\n' });
  const named = await startCommand(project, [], { bin: 'named.mjs' });
  expect((await named.call('POST /graphql', COUNT, JSON_TYPE)).json).toEqual({ data: { postsCount: 1 } });
  const run = await startCommand(project, [], { bin: 'run.cjs' });
  expect((await run.call('DELETE /posts/1')).status).toBe(403);
  expect(run.output()).toContain('"tint" is not an option');
});
