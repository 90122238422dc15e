import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { clientOf } from '../support/client.js';
import { runCommand } from '../support/command.js';
import { projectWith } from '../support/installed.js';
import { PEERS, requirePeer } from '../support/peers.js';
import { jsonServer } from '../support/serve.js';

const SERVER = `
  const jsonServer = require('nest-fake-server/json-server');
  const server = jsonServer.create();
  const router = jsonServer.router(require('path').join(__dirname, 'db.json'));
  server.use(jsonServer.defaults({ logger: false }));
  server.use(jsonServer.bodyParser);
  server.post('/posts/:id/like', (req, res) => {
    const post = router.db.get('posts').find({ id: Number(req.params.id) });
    res.json(post.assign({ by: req.body.by }).write());
  });
  server.use(jsonServer.rewriter({ '/api/*': '/$1' }));
  router.render = (req, res) => res.jsonp({ body: res.locals.data });
  server.use(router);
  module.exports = server;`;
const USE = `
  const assert = require('assert');
  module.exports = async (by) => {
    const listener = require('./server').listen(0, '127.0.0.1');
    await new Promise((done) => listener.once('listening', done));
    const call = async (path, body) => {
      const init = body && { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
      return (await fetch('http://127.0.0.1:' + listener.address().port + path, init)).text().then(JSON.parse);
    };
    assert.equal((await call('/posts/1/like', { by })).by, by);
    assert.ok((await call('/api/posts/1')).body.by);
    for (let n = 0; n < 10; n++) assert.equal((await call('/api/posts', { by })).body.by, by);
    assert.ok((await call('/graphql', { query: '{ postsCount }' })).data.postsCount > 10);
    listener.close();
  };`;

test(
  'a server.js of the usual kind works from the installed package, also in parallel Jest workers',
  { timeout: 180_000 },
  async () => {
    const tests = Object.fromEntries(
      ['a', 'b', 'c'].map((name) => [`${name}.test.js`, `test('it', () => require('./use')('${name}'), 60000);`]),
    );
    const { project } = projectWith({
      'db.json': { posts: [{ id: 1 }] },
      'server.js': SERVER,
      'use.js': USE,
      'main.js': 'require("./use")("node")',
      ...tests,
    });
    expect(await runCommand(project, [], { bin: 'main.js' })).toEqual({ status: 0, output: '' });
    expect(await runCommand(project, ['--maxWorkers=3', '--no-cache'], { bin: `${PEERS}/jest/bin/jest.js` })).toEqual({
      status: 0,
      output: expect.not.stringMatching(/did not exit|force exited|warning/i),
    });
    expect(project.json().posts.map(({ id }) => id)).toEqual(Array.from({ length: 41 }, (_, index) => index + 1));
    expect(project.has('.fake-server')).toBe(false);
  },
);

test("the real json-server-auth's accounts work on router.db", async () => {
  const router = jsonServer.router({ users: [] });
  const listener = Object.assign(jsonServer.create(), { db: router.db })
    .use(requirePeer('json-server-auth/dist/users').default, router)
    .listen(0, '127.0.0.1');
  onTestFinished(() => listener.close().closeAllConnections());
  await once(listener, 'listening');
  const { call, json } = clientOf(`http://127.0.0.1:${listener.address().port}`);
  const login = { email: 'a@example.test', password: 'secret' };
  expect([(await call('POST /register', login)).status, (await call('POST /login', login)).json.user]).toEqual([
    201,
    { id: 1, email: login.email },
  ]);
  expect(await json('/users')).toHaveLength(1);
});
