// These run inside Jest, on the installed package. The client uses only `http`, which every environment has.
const { readFileSync, writeFileSync } = require('fs');
const http = require('http');
const { createHandler, createServer } = require('nest-fake-server');
const jsonServer = require('nest-fake-server/json-server');

const createData = () => ({ posts: [{ id: 1, title: 'Caf\u00e9' }] });
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

function createFile() {
  const path = `${__dirname}/db-${Math.random().toString(36).slice(2)}.json`;
  writeFileSync(path, JSON.stringify(createData()));
  return path;
}

function call(url, body, headers = {}) {
  const options = { method: body ? 'POST' : 'GET', headers: { 'content-type': 'application/json', ...headers } };
  return new Promise((done, fail) => {
    const request = http.request(url, { ...options, agent: false }, (response) => {
      let text = '';
      response.setEncoding('utf8').on('data', (chunk) => (text += chunk));
      response.on('end', () => {
        const isJson = /json/.test(response.headers['content-type']);
        done({ status: response.statusCode, body: isJson ? JSON.parse(text) : text });
      });
    });
    request.on('error', fail).end(typeof body === 'object' ? JSON.stringify(body) : body);
  });
}

/** Opens a WebSocket or an event stream. `heard` resolves when the server has sent the name of the collection. */
function openEvents(url, headers) {
  return new Promise((done, fail) => {
    const listenTo = (stream) => {
      const heard = new Promise((hear) => stream.on('data', (chunk) => String(chunk).includes('posts') && hear()));
      done({ heard: heard.then(() => stream.destroy()) });
    };
    const request = http.get(url, { headers, agent: false }, listenTo);
    request.on('upgrade', (_response, socket) => listenTo(socket)).on('error', fail);
  });
}

const UPGRADE = {
  connection: 'upgrade',
  upgrade: 'websocket',
  'sec-websocket-version': '13',
  'sec-websocket-key': 'AAAAAAAAAAAAAAAAAAAAAA==',
};

const cleanups = [];
afterEach(async () => {
  while (cleanups.length > 0) await cleanups.pop()();
});

async function listen(server) {
  await new Promise((done) => server.listen(0, '127.0.0.1', done));
  cleanups.push(() => new Promise((done) => server.close(done).closeAllConnections()));
  return `http://127.0.0.1:${server.address().port}`;
}

const STARTS = {
  async createServer(options) {
    const server = await createServer({ ...options, host: '127.0.0.1' });
    cleanups.push(() => server.close());
    return server.url;
  },
  async createHandler(options) {
    const handler = createHandler(options);
    const url = await listen(http.createServer(handler).on('upgrade', handler.upgrade));
    cleanups.push(() => handler.close());
    return url;
  },
};

test('the json-server module serves and saves a file', async () => {
  const file = createFile();
  const router = jsonServer.router(file);
  const url = await listen(http.createServer(jsonServer.create().use(jsonServer.defaults(), router)));
  expect(await call(`${url}/posts`, { title: 'b' })).toEqual({ status: 201, body: { id: 2, title: 'b' } });
  await router.db.get('posts').push({ id: 3 }).write();
  expect((await call(`${url}/posts?id_gte=2&_delay=5`)).body).toHaveLength(2);
  expect((await call(`${url}/graphql`, { query: '{ postsCount }' })).body).toEqual({ data: { postsCount: 3 } });
  expect(readJson(file).posts).toHaveLength(3);
});

describe.each(Object.keys(STARTS))('%s', (name) => {
  const start = STARTS[name];

  test('serves a file behind a token login', async () => {
    const Users = [{ Username: 'demo', Password: 'change-me' }];
    const source = createFile();
    const url = await start({
      source,
      settings: { Authentication: { Enabled: true, AuthenticationType: 'token', Users } },
    });
    expect((await call(`${url}/api/posts`)).status).toBe(401);
    const field = (key, value) => `--b\r\ncontent-disposition: form-data; name="${key}"\r\n\r\n${value}\r\n`;
    const form = `${field('username', 'demo')}${field('password', 'change-me')}--b--\r\n`;
    const login = await call(`${url}/token`, form, { 'content-type': 'multipart/form-data; boundary=b' });
    const headers = { authorization: `Bearer ${login.body.access_token}` };
    expect((await call(`${url}/api/posts`, { title: 'b' }, headers)).status).toBe(201);
    expect(readJson(source).posts).toHaveLength(2);
    expect((await call(`${url}/graphql`, { query: '{ posts { title } }' }, headers)).body).toEqual({
      data: { posts: [{ title: 'Caf\u00e9' }, { title: 'b' }] },
    });
  });

  test('sends events by WebSocket, event stream and socket.io', async () => {
    const url = await start({ data: createData() });
    const listeners = [await openEvents(`${url}/ws`, UPGRADE), await openEvents(`${url}/events`)];
    const polling = `${url}/socket.io/?EIO=4&transport=polling`;
    const session = `${polling}&sid=${JSON.parse((await call(polling)).body.slice(1)).sid}`;
    await call(session, '40', { 'content-type': 'text/plain' });
    await call(session);
    await call(`${url}/api/posts`, { title: 'b' });
    await Promise.all(listeners.map(({ heard }) => heard));
    expect((await call(session)).body).toContain('"updated"');
  });

  test('reads a URL, forwards to a proxy, runs middleware and describes itself', async () => {
    const upstream = await listen(http.createServer((_req, res) => res.end(JSON.stringify(createData()))));
    const middlewares = [
      (req, res, next) => (req.url === '/count' ? res.json(req.app.db.get('posts').size()) : next()),
    ];
    const url = await start({ source: `${upstream}/db.json`, proxy: upstream, middlewares });
    expect((await call(`${url}/count`)).body).toBe(1);
    expect((await call(`${url}/elsewhere`)).body).toContain('posts');
    expect(
      (await call(`${url}/swagger/v1/swagger.json`, undefined, { 'x-backstage': '1' })).body.openapi,
    ).toBeDefined();
  });
});
