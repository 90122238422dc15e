import { expect, test } from 'vitest';
import { startBackend } from '../support/backend.js';
import { windowOn } from '../support/browser.js';
import { folderWith } from '../support/folder.js';
import { serve } from '../support/serve.js';

const SESSION = `(async () => {
  const answers = [];
  for (const [path, method] of [['/count'], ['/count'], ['/count', 'POST'], ['/count?b=1&a=é'], ['/bytes'], ['/missing'], ['/moved']]) {
    const response = await fetch(path, { method });
    answers.push([response.status, response.headers.get('content-type'), [...new Uint8Array(await response.arrayBuffer())]]);
  }
  return answers;
})()`;

test('a HAR file that Chromium wrote replays the same with its server stopped', async () => {
  let count = 0;
  const backend = await startBackend(({ url, method }, res) => {
    const send = (status, type, body) => res.writeHead(status, { 'content-type': type }).end(body);
    if (url === '/') send(200, 'text/html', '<link rel="icon" href="data:,"><h1>Recorded</h1>');
    else if (url === '/bytes') send(200, 'image/png', Buffer.of(0x89, 0xff, 0));
    else if (url === '/moved') res.writeHead(302, { location: '/bytes' }).end();
    else send(url === '/missing' ? 404 : 200, 'application/json', `{ "${method}": "語 ${++count}" }`);
  });
  const path = folderWith().path('session.har');
  const page = await (await windowOn(backend.origin, { recordHar: { path, content: 'embed' } }))('/');
  const live = await page.evaluate(SESSION);
  await page.context().close();
  await backend.stop();

  const replayed = await (await windowOn((await serve({ mocks: path })).origin))('/');
  expect([await replayed.locator('h1').textContent(), await replayed.evaluate(SESSION)]).toEqual(['Recorded', live]);
});
