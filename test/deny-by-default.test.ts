import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { bearer, logIn, secured } from './support/auth.js';
import { clientOf } from './support/client.js';
import { ROOT } from './support/command.js';
import { folderWith } from './support/folder.js';
import { library, serve } from './support/serve.js';
import { graphqlSocket, openEventStream, openSocketIo, openWebSocket, subscribe } from './support/sockets.js';

const SECRET = 'hush';
const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];
/** The routes that answer without credentials. None of them may show the secret. */
const PUBLIC = [
  /^GET \/health$/,
  /^GET \/admin(?:\/dashboard\.(?:js|css))?$/,
  /^GET \/swagger(?:\/.*)?$/,
  /^GET \/graphql\/[^/]+$/,
  /^\w+ \/token$/,
  /^POST \/~accounts$/,
  // These lead to the public resource, and hold everything else to the access rules.
  /^\w+ \/(?:graphql|stream|ws|socket\.io(?:\/.*)?)$/,
  /^GET \/(?:api|doc)$/,
  // Anyone may start a job on the public resource, and so ask for a job. That of a user is hidden from others.
  /^(?:GET|DELETE) \/async\/queue\/1$/,
];
/** A GET has no body. A document takes only a transform, and anything else an empty object. */
const bodyFor = (line) =>
  line.startsWith('GET')
    ? undefined
    : line.startsWith('PATCH /doc')
      ? { transforms: [{ '!': 'op:set', path: ['secrets'], value: 1 }] }
      : {};

/** A backend that tells what it was sent. */
async function startEcho() {
  const server = createServer(({ url, headers }, res) =>
    res.setHeader('content-type', 'application/json').end(JSON.stringify({ url, headers, secret: SECRET })),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${(server.address() as any).port}`;
}

async function optionsForEverything(Authentication = {}) {
  return {
    data: { posts: [], secrets: [{ id: 1, text: SECRET }], inData: { _config: true, mock: SECRET } },
    mocks: { '/salaries': SECRET, '/open': { mock: 'open', public: true } },
    proxy: await startEcho(),
    openapi: `${ROOT}test/fixtures/shop.yaml`,
    settings: {
      ...secured('token', Authentication),
      Accounts: { Enabled: true },
      Access: { posts: 644 },
      // The contract has /events.
      Events: { Route: 'stream' },
      Documents: [{ Route: 'doc' }],
      Overlays: { Enabled: true },
      CustomResponse: { Enabled: true },
    },
  };
}

/** As a handler, since its host can then see the Express application that has answered. */
async function serveEverything(Authentication = {}) {
  const handler = library.createHandler(await optionsForEverything(Authentication));
  let app;
  const server = createServer((req: any, res) => {
    res.once('finish', () => (app ??= req.app));
    handler(req, res);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => (server.close().closeAllConnections(), handler.close()));
  const client = clientOf(`http://127.0.0.1:${(server.address() as any).port}`);
  const operator = bearer((await logIn(client)).access_token);
  return { ...client, operator, app };
}

/** Every method and path that Express knows, with each parameter leading to the private resource. */
function listControllerRoutes(app): string[] {
  return app.router.stack.flatMap(({ route }) => {
    const path = route?.path
      .replace(/:\w+/g, '1')
      .replace(/\{?\*\w+\}?/, 'secrets/1')
      .replace(/(?<=.)\/$/, '');
    return METHODS.filter((method) => route?.methods[method.toLowerCase()]).map((method) => `${method} ${path}`);
  });
}

describe('with every feature on and one public resource', () => {
  test('each route of the running application needs credentials, unless it is on the public list', async () => {
    const { app, call, get, operator } = await serveEverything();
    await call('PUT /admin/mocks/added', { route: '/added', mock: SECRET }, operator);
    const mocks = (await get('/admin/mocks', operator)).json.filter((mock) => !mock.public);
    const { paths } = (await get('/swagger/v1/swagger.json')).json;
    const lines = new Set([
      ...listControllerRoutes(app),
      ...mocks.flatMap(({ route }) => METHODS.map((method) => `${method} ${route}`)),
      ...Object.entries<object>(paths).flatMap(([path, item]) =>
        METHODS.filter((method) => method.toLowerCase() in item).map(
          (method) => `${method} ${path.replace(/\{.*?\}/g, '1')}`,
        ),
      ),
      ...METHODS.map((method) => `${method} /only/the/proxy/has/this`),
    ]);
    expect([...lines]).toEqual(
      expect.arrayContaining([
        'POST /admin/reset',
        'PUT /doc/secrets/1',
        'POST /api/v1/repository/1',
        'GET /added',
        'GET /inData',
      ]),
    );

    const unguarded: string[] = [];
    for (const line of lines) {
      // An event stream never ends. The next test reads it.
      const { status, text } = await call(line.replace('GET /stream', 'HEAD /stream'), bodyFor(line));
      expect([line, text.includes(SECRET)]).toEqual([line, false]);
      // Controllers that take every method refuse some themselves, and the jobs have nothing at their root.
      const isHarmless = status === 405 || (status === 404 && line.endsWith(' /async'));
      if (status !== 401 && !isHarmless && !PUBLIC.some((each) => each.test(line))) unguarded.push(`${line} ${status}`);
    }
    expect(unguarded).toEqual([]);
  });

  test('each socket of the running application shows the public resource alone', async () => {
    const server = await serve(await optionsForEverything());
    const { origin, call, raw } = server;
    const operator = bearer((await logIn(server)).access_token);
    const clients = {
      '/ws': () => openWebSocket(origin),
      '/socket.io': () => openSocketIo(origin, { transports: ['websocket'] }),
      '/graphql': () => subscribe(origin),
    };
    // Without a proxy, the server names its sockets when it is asked for one that it lacks.
    const upgrade = { connection: 'upgrade', upgrade: 'websocket' };
    const { text } = await (await serve({ ...(await optionsForEverything()), proxy: undefined })).raw('/none', upgrade);
    expect((await raw('/none', upgrade)).status).toBe(401);
    const paths = JSON.parse(text).hint.match(/\/[\w.]*\w/g);
    expect(paths.toSorted()).toEqual(Object.keys(clients).toSorted());

    const listeners = await Promise.all([...paths.map((path) => clients[path]()), openEventStream(origin, '/stream')]);
    await call('POST /api/secrets', {}, operator);
    await call('POST /api/posts', {}, operator);
    await expect
      .poll(() => listeners.map(({ events }) => events.map(({ collection }) => collection)))
      .toEqual(listeners.map(() => ['posts']));
    const { ask } = graphqlSocket(origin);
    for (const query of ['{ secrets { text } }', 'mutation { deleteSecrets(input: { id: 1 }) }'])
      expect((await ask(query)).errors[0].extensions.code).toBe('unauthenticated');
  });
});

describe('a public route', () => {
  test('is a mock that says so, or a path of the settings', async () => {
    const PublicPaths = [
      'GET /salaries',
      '/assets',
      'post /api/v1/repository/*/branch/*/context',
      '/admin',
      '/api/secrets',
    ];
    const { outcome, raw, call, operator } = await serveEverything({ PublicPaths });
    await call('PUT /api/v1/repository/flags', { branches: { main: { patches: [] } } }, operator);
    for (const line of [
      'GET /open',
      'GET /salaries',
      'HEAD /salaries',
      'PUT /assets/a',
      'POST /api/v1/repository/flags/branch/main/context',
    ])
      expect([line, await outcome(line)]).toEqual([line, '200']);
    for (const line of [
      'POST /salaries',
      'GET /assets2',
      'PUT /api/v1/repository/flags',
      'GET /admin/export',
      'GET /api/secrets',
    ])
      expect([line, await outcome(line)]).toEqual([line, '401 unauthenticated']);
    for (const path of ['/assets/../private', '/assets/%2E%2e/private', '/assets/..%2fprivate', '/assets/..\\private'])
      expect([path, (await raw(path)).status]).toEqual([path, 401]);
  });

  test('needs no public resource, and shows its middleware no data', async () => {
    const middlewares = [(_req, res) => res.json(res.locals.getDb())];
    const mocks = { '/db': { public: true, middlewares }, '/data': { public: true } };
    const { json, outcome } = await serve({ data: { secrets: [SECRET] }, mocks, settings: secured() });
    expect([await json('/db'), await outcome('GET /data')]).toEqual([{}, '401 unauthenticated']);
  });

  test("of a contract's collection is its data, not its examples", async () => {
    const contract = folderWith({
      'api.json': {
        openapi: '3.0.3',
        paths: Object.fromEntries(
          ['/pets', '/pets/{id}'].map((path) => {
            const item = { type: 'object', properties: { id: { type: 'integer' } } };
            const schema = path === '/pets' ? { type: 'array', items: item } : item;
            return [path, { get: { responses: { 200: { content: { 'application/json': { schema } } } } } }];
          }),
        ),
      },
    });
    const { outcome } = await serve({
      openapi: contract.path('api.json'),
      settings: { ...secured(), Access: { pets: 644 } },
    });
    expect([await outcome('GET /pets'), await outcome('GET /pets', undefined, { prefer: 'code=200' })]).toEqual([
      '200',
      '401 unauthenticated',
    ]);
  });

  test('is checked at the start', async () => {
    await expect(serve({ settings: secured('token', { PublicPaths: ['status'] }) })).rejects.toThrow(
      'PublicPaths.0 must be a path',
    );
  });
});

describe("this server's credentials", () => {
  const basic = `Basic ${btoa('demo:change-me')}`;

  test.each(['token', 'basic', 'apikey'])('do not go on to a backend (%s)', async (scheme) => {
    const backend = await startEcho();
    const server = await serve({
      proxy: backend,
      mocks: { '/fetched': { fetch: backend } },
      settings: secured(scheme),
    });
    const token = scheme === 'token' ? (await logIn(server)).access_token : undefined;
    const headers = {
      token: bearer(token),
      basic: { authorization: basic, 'x-api-key': 'theirs' },
      apikey: { 'x-api-key': 'local-key', authorization: 'Bearer theirs' },
    }[scheme];
    const secret = token ?? (scheme === 'basic' ? basic.slice(6) : 'local-key');
    for (const path of ['/proxied', '/fetched']) {
      const { status, text, json } = await server.get(
        `${path}?a=1&access_token=${encodeURIComponent(secret)}`,
        headers,
      );
      expect([status, text.includes(secret), json.url.split('?')[1], text.includes('theirs')]).toEqual([
        200,
        false,
        'a=1',
        scheme !== 'token',
      ]);
    }
  });

  test('do not go on in a cookie or in Referer', async () => {
    const server = await serve({ proxy: await startEcho(), settings: secured() });
    const token = (await logIn(server)).access_token;
    const { json } = await server.get('/proxied', {
      ...bearer(token),
      cookie: `jwt=${token}; theirs=1; auth=Bearer%20${token}`,
      referer: `http://app.test/page?access_token=${token}&tab=2`,
    });
    expect(json.headers).toMatchObject({ cookie: 'theirs=1', referer: 'http://app.test/page?tab=2' });
  });

  test('go along when a mock fetches from this server', async () => {
    const mocks = { '/all': { fetch: 'http://${config.host}:${config.port}/api/notes' } };
    const { get } = await serve({ data: { notes: [1] }, mocks, settings: secured('basic') });
    expect((await get('/all', { authorization: basic })).json).toEqual([1]);
  });
});

test('a setting that names no resource gives a warning with the nearest name', async () => {
  const { warnings } = await serve({
    data: { notes: [], authors: [] },
    settings: {
      Accounts: { Enabled: true },
      Access: { note: 600, users: 600, authors: 644 },
      Schemas: { Notes: {} },
      Relations: { notes: { writerId: 'autors' } },
    },
  });
  expect(warnings).toEqual([
    'Access names "note", but the data has no such resource yet. The nearest is "notes".',
    'Schemas names "Notes", but the data has no such resource yet. The nearest is "notes".',
    'Relations names "autors", but the data has no such resource yet. The nearest is "authors".',
  ]);
});

test('a misspelt collection of accounts gives a warning', async () => {
  const { warnings } = await serve({
    data: { users: [] },
    settings: { Accounts: { Enabled: true, Collection: 'usres' } },
  });
  expect(warnings).toEqual([
    'Accounts.Collection names "usres", but the data has no such resource yet. The nearest is "users".',
  ]);
});

test.each([(it) => ({ globals: [it] }), (it) => ({ globals: it }), (it) => it])(
  "the library's middlewares guard every route in each form that a file may export (%#)",
  async (formOf) => {
    const { get } = await serve({ data: { notes: [] }, middlewares: formOf((_req, res) => res.sendStatus(401)) });
    expect((await get('/api/notes')).status).toBe(401);
  },
);
