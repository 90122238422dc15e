import { cpSync, symlinkSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { launch, ROOT } from './support/command.js';
import { folderWith } from './support/folder.js';
import { IS_WINDOWS } from './support/platform.js';

const SLOW = { timeout: 45_000 };

// On Windows a test cannot send Ctrl+C, and killing the watcher would leave its child processes running.
test('the development loop follows edits and stops cleanly', { skip: IS_WINDOWS, timeout: 180_000 }, async () => {
  const project = folderWith();
  for (const name of ['src', 'scripts', 'package.json', 'tsconfig.json'])
    cpSync(ROOT + name, project.path(name), { recursive: true });
  symlinkSync(`${ROOT}node_modules`, project.path('node_modules'));
  const { run, stop } = launch(project, ['-H', '127.0.0.1', '-p', '0'], { bin: 'scripts/dev.js' });
  onTestFinished(() => stop());
  const waitForOutput = (text) => expect.poll(() => run.output, SLOW).toContain(text);
  const listOrigins = () => Array.from(run.output.matchAll(/URL +(http:\/\/[^/\s]+)/g), ([, origin]) => origin);
  await expect.poll(listOrigins, SLOW).toHaveLength(1);

  project.write('src/pages/dashboard/styles/9-added.css', '.added {}');
  await expect.poll(listOrigins, SLOW).toHaveLength(2);
  const origin = listOrigins()[1];
  expect(await (await fetch(`${origin}/admin/dashboard.css`)).text()).toContain('.added {}');

  const main = project.read('src/main.ts');
  project.write('src/main.ts', 'const const');
  await waitForOutput('does not compile');
  expect((await fetch(`${origin}/health`)).status).toBe(200);

  project.write('src/main.ts', `${main}throw new Error('Added.');\n`);
  await waitForOutput(`src/main.ts:${main.split('\n').length}:`);

  project.write('src/main.ts', main);
  await expect.poll(listOrigins, SLOW).toHaveLength(3);
  // The child processes share the watcher's output, so it closes only when they have all exited.
  expect(await stop('SIGINT')).toBe(0);
  expect([project.has('dist'), project.has('build')]).toEqual([false, false]);
});
