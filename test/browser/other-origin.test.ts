import { expect, test } from 'vitest';
import { openOtherOrigin } from '../support/browser.js';
import { serve } from '../support/serve.js';

test.each(['default', 'json-server'])(
  "a page on another origin reads a response's own headers (%s)",
  async (Dialect) => {
    const backend = await serve({ mocks: { '/remote': { _config: true, mock: 1, headers: { 'X-Remote': 'r' } } } });
    const { origin } = await serve({
      data: { notes: [{ id: 1 }] },
      settings: { Api: { Dialect, Route: 'api' } },
      proxy: backend.origin,
      mocks: { '/list': { _config: true, mock: [], headers: { 'Content-Range': 'items 0-1/9' } } },
      middlewares: [
        (req, res, next) => (req.path === '/own' ? res.writeHead(200, { 'X-Own': 'o' }).end() : next()),
        (_req, res, next) => (res.set('X-Trace', 't'), next()),
      ],
    });
    const page = await openOtherOrigin();
    const headersAt = (path) =>
      page.evaluate(
        async (url) => Object.fromEntries((await fetch(url, { credentials: 'include' })).headers),
        origin + path,
      );
    expect(await headersAt('/list')).toMatchObject({ 'content-range': 'items 0-1/9', 'x-trace': 't' });
    expect(await headersAt('/own')).toMatchObject({ 'x-own': 'o' });
    expect(await headersAt('/remote')).toMatchObject({ 'x-remote': 'r' });
    expect(await headersAt('/api/notes?_limit=1&search=a')).toMatchObject({
      'x-trace': 't',
      etag: expect.any(String),
      'x-total-count': expect.any(String),
      'x-query-warning': expect.stringContaining('"q"'),
    });
  },
);

test.each([
  ['by default', {}, true],
  ['under Cors.Origins', { Origins: ['https://app.test'] }, false],
  ['with CORS off', { Enabled: false }, false],
  ['where it is listed as local', { Origins: ['local'] }, true],
])('whether a page on another origin can wipe, delete and read %s', async (_, Cors, can) => {
  const data = { books: [{ id: 1, title: 'private' }] };
  const [{ origin, json, server }, jsonp] = await Promise.all([
    serve({ data, settings: { Cors } }),
    serve({ data, settings: { Cors, Api: { Dialect: 'json-server' } } }),
  ]);
  const page = await openOtherOrigin();
  const load = (tag, src) =>
    page.evaluate(
      ([name, url]) =>
        new Promise((done) =>
          document.body.append(Object.assign(document.createElement(name), { src: url, onload: done, onerror: done })),
        ).then(() => (window as any).stolen),
      [tag, src],
    );
  const read = await page.evaluate(async (url) => {
    const overSocket = new Promise((done) => {
      const socket = new WebSocket(`${url.replace('http', 'ws')}/graphql`, 'graphql-transport-ws');
      socket.onclose = () => done('closed');
      socket.onopen = () => socket.send('{"type":"connection_init"}');
      socket.onmessage = ({ data: text }) =>
        text.includes('connection_ack')
          ? socket.send('{"id":"1","type":"subscribe","payload":{"query":"{ books }"}}')
          : done(text);
    });
    Object.assign(window, { steal: (value) => Object.assign(window, { stolen: JSON.stringify(value) }) });
    return [await overSocket, await fetch(`${url}/api/books`).then((reply) => reply.text(), String)];
  }, origin);
  read.push(await load('script', `${jsonp.origin}/books?callback=steal`));
  expect(read.map((text) => String(text).includes('private'))).toEqual([can, can, can]);

  await load('img', `${origin}/graphql?query=mutation{deleteBooks(input:{id:1})}`);
  expect(await json('/api/books')).toEqual(can ? [] : data.books);

  await server.reset();
  await page.evaluate(
    (url) =>
      fetch(`${url}/api`, {
        method: 'POST',
        mode: 'no-cors',
        body: new Blob(['{}'], { type: 'application/x-www-form-urlencoded' }),
      }).then(() => undefined),
    origin,
  );
  expect(await json('/api')).toEqual(can ? [] : ['books']);

  await server.reset();
  await page.setContent(
    `<form method="post" action="${origin}/api/books"><input name="title"><button>Go</button></form>`,
  );
  await Promise.all([page.waitForURL(`${origin}/api/books`), page.getByRole('button').click()]);
  expect(await json('/api/books')).toHaveLength(can ? 2 : 1);
});
