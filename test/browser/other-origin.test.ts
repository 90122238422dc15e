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
