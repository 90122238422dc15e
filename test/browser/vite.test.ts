import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, symlinkSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../scripts/free-port.js';
import { windowOn } from '../support/browser.js';
import { clientOf } from '../support/client.js';
import { ROOT, runCommand } from '../support/command.js';
import { folderWith } from '../support/folder.js';
import { projectWith } from '../support/installed.js';
import { openEventStream, openSocketIo, openWebSocket, subscribe } from '../support/sockets.js';

const VITE = `${ROOT}node_modules/vite/bin/vite.js`;
const CONFIG_IN_MANUAL = /```js\n([^]*?)```/.exec(readFileSync(`${ROOT}docs/recipes/vite.md`, 'utf8'))![1];
const CONFIG_WITH_HANDLER = `
  import { createHandler } from 'nest-fake-server';
  const configureServer = (vite) => void vite.middlewares.use(createHandler({ source: 'db.json' }));
  export default { plugins: [{ name: 'api', configureServer }] };`;
const APP = `
  const show = async () => (document.querySelector('p').textContent = (await (await fetch('/api/notes')).json()).length + ' notes');
  document.querySelector('h1').textContent = 'Page ' + location.pathname;
  document.querySelector('button').onclick = () => fetch('/api/notes', { method: 'POST', body: new URLSearchParams({ a: 1 }) });
  Object.assign(new WebSocket('/ws'), { onopen: show, onmessage: show });`;

function viteProject(config) {
  const { project } = projectWith({
    'package.json': { type: 'module' },
    'vite.config.js': config,
    'index.html': '<h1></h1><p></p><button>Add</button><script type="module" src="/api/app.js"></script>',
    // The API has this prefix too.
    'api/app.js': APP,
    'db.json': { notes: [] },
  });
  symlinkSync(`${ROOT}node_modules/vite`, project.path('node_modules/vite'));
  return project;
}

async function startVite(cwd, args: string[] = []) {
  const port = String(await freePort());
  const argv = [VITE, ...args, '--host', '127.0.0.1', '--port', port, '--strictPort'];
  const child = spawn(process.execPath, argv, { cwd, env: { PATH: process.env.PATH, NO_COLOR: '1' } });
  const closed = once(child, 'close');
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => (child.kill(signal), closed.then(() => undefined));
  onTestFinished(() => stop('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  await expect.poll(() => output, { timeout: 30_000 }).toContain(port);
  return { ...clientOf(`http://127.0.0.1:${port}`), stop, output: () => output };
}

async function restart(vite, project, config) {
  const countRestarts = () => vite.output().split('server restarted').length;
  const before = countRestarts();
  project.write('vite.config.js', config);
  await expect.poll(countRestarts, { timeout: 30_000 }).toBeGreaterThan(before);
}

/** Opens a page of the app, and adds a note that must show through the WebSocket. */
async function addNote(open, path, countBefore) {
  const page = await open(path);
  await page.getByText(`Page ${path}`).waitFor();
  await page.getByText(`${countBefore} notes`).waitFor();
  await page.getByRole('button').click();
  await page.getByText(`${countBefore + 1} notes`).waitFor();
  await page.close();
}

test("the manual's Vite project survives restarts, and leaves no lock", async () => {
  const project = viteProject(CONFIG_IN_MANUAL);
  const vite = await startVite(project.root);
  const open = await windowOn(vite.origin);
  await addNote(open, '/', 0);
  await restart(vite, project, `${CONFIG_IN_MANUAL}\n`);
  await addNote(open, '/events', 1);
  project.write('vite.config.js', CONFIG_IN_MANUAL.replace('source:', 'sorce:'));
  await expect.poll(vite.output).toContain('Unknown option "sorce"');
  expect(await vite.ids('/api/notes')).toEqual([0, 1]);
  await restart(vite, project, CONFIG_IN_MANUAL.replace('source:', "mocks: { '/api/me': { name: 'Ada' } }, source:"));
  await addNote(open, '/health', 2);
  expect(await vite.json('/api/me')).toEqual({ name: 'Ada' });

  const listeners = await Promise.all(
    [openWebSocket, openEventStream, openSocketIo, subscribe].map((each) => each(vite.origin)),
  );
  await vite.call('DELETE /api/notes/0');
  await expect.poll(() => listeners.map(({ events }) => events.length)).toEqual([1, 1, 1, 1]);
  await (await open('/admin')).getByRole('link', { name: /notes/ }).first().waitFor();
  await vite.stop();
  expect([project.json().notes.length, project.has('.fake-server')]).toEqual([2, false]);
  expect(vite.output()).not.toMatch(/in use|fake-server\]/i);
});

test('vite build starts no server, and vite preview has one, with paths relative to the root', async () => {
  const project = viteProject(CONFIG_IN_MANUAL);
  expect(await runCommand(project, ['build'], { bin: VITE })).toMatchObject({ status: 0 });
  const vite = await startVite(folderWith().root, ['preview', project.root]);
  const open = await windowOn(vite.origin);
  await addNote(open, '/', 0);
  await addNote(open, '/events', 1);
  await vite.stop();
  expect([project.json().notes.length, project.has('.fake-server')]).toEqual([2, false]);
});

test('a handler that is mounted by hand survives a restart too', async () => {
  const project = viteProject(CONFIG_WITH_HANDLER);
  const vite = await startVite(project.root);
  await vite.call('POST /api/notes', {});
  await restart(vite, project, `${CONFIG_WITH_HANDLER}\n`);
  expect([await vite.outcome('POST /api/notes', {}), await vite.ids('/api/notes')]).toEqual(['201', [0, 1]]);
});

test('the plugin fits the types of Vite', async () => {
  const project = viteProject('');
  project.write('vite.config.ts', CONFIG_IN_MANUAL);
  const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', 'vite.config.ts'];
  expect(await runCommand(project, flags, { bin: `${ROOT}node_modules/typescript/bin/tsc` })).toEqual({
    status: 0,
    output: '',
  });
});
