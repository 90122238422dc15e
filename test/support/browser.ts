import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:http';
import { type Browser, chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { ROOT } from './command.js';

const PLACES = [process.env.CHROMIUM, '/usr/bin/chromium', '/usr/bin/chromium-browser', '/usr/bin/google-chrome'];

export const findChromium = () => PLACES.find((path) => path && existsSync(path));

let browser: Browser;

beforeAll(async () => {
  const executablePath = findChromium();
  if (!executablePath) throw new Error('Install Chromium, or name its path in the variable CHROMIUM.');
  // No name resolves, so a page that needs the network fails here too.
  browser = await chromium.launch({
    executablePath,
    args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
});
afterAll(() => browser?.close());

/** A window for one test, which fails if a page throws or asks another origin for anything. */
export async function windowOn(origin, options = {}) {
  const context = await browser.newContext({ baseURL: origin, viewport: { width: 1200, height: 800 }, ...options });
  context.setDefaultTimeout(20_000);
  const faults: string[] = [];
  context.on('weberror', (error) => faults.push(String(error.error())));
  context.on('request', (request) => {
    if (request.url().startsWith('http') && !request.url().startsWith(origin)) faults.push(request.url());
  });
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  return async (path) => {
    const page = await context.newPage();
    await page.goto(path);
    return page;
  };
}

export const screenshot = (page, name) => page.screenshot({ path: `${ROOT}build/screenshots/${name}.png` });

/** An empty page on a loopback server of its own, from which a test calls the server under test. */
export async function openOtherOrigin() {
  const server = createServer((_req, res) => res.setHeader('content-type', 'text/html').end('<body>'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const page = await browser.newPage();
  onTestFinished(() => page.close().then(() => server.close().closeAllConnections()));
  await page.goto(`http://127.0.0.1:${(server.address() as any).port}`);
  return page;
}
