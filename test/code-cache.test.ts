import { cpSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ROOT, startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';

function install() {
  const folder = folderWith({ 'data.mjs': 'export default { notes: [{ id: 1 }] };' });
  cpSync(`${ROOT}dist`, folder.path('dist'), { recursive: true, filter: (path) => !path.includes('.code-cache') });
  const serveOnce = async (env = {}) => {
    const server = await startCommand(folder, ['data.mjs'], { bin: folder.path('dist/main.js'), env });
    expect(await server.json('/api/notes')).toEqual([{ id: 1 }]);
    await server.stop();
    return server.output();
  };
  const cacheFile = folder.path(`dist/.code-cache/application.js-${process.version}-${process.arch}`);
  return { folder, serveOnce, cacheFile };
}

test('the second start uses the code cache, and can still import an ES module', async () => {
  const { serveOnce, cacheFile } = install();
  await serveOnce();
  const { mtimeMs } = statSync(cacheFile);
  await serveOnce();
  expect(statSync(cacheFile).mtimeMs).toBe(mtimeMs);
});

test('a damaged cache is replaced, and so is the cache of other code of the same length', async () => {
  const { folder, serveOnce, cacheFile } = install();
  await serveOnce();
  const damaged = readFileSync(cacheFile).fill(0xff, 1000, 200_000);
  writeFileSync(cacheFile, damaged);
  await serveOnce();
  expect(readFileSync(cacheFile).equals(damaged)).toBe(false);

  const { mtimeMs } = statSync(cacheFile);
  const chunk = folder.path('dist/chunks/application.js');
  writeFileSync(chunk, readFileSync(chunk, 'utf8').replace('The server is read-only.', 'The SERVER is read-only.'));
  await serveOnce();
  expect(statSync(cacheFile).mtimeMs).not.toBe(mtimeMs);
});

test('the command starts where no cache can be written, and writes none when told not to', async () => {
  const { folder, serveOnce } = install();
  writeFileSync(folder.path('dist/.code-cache'), '');
  expect(await serveOnce()).not.toMatch(/warning/i);
  rmSync(folder.path('dist/.code-cache'));
  await serveOnce({ NODE_DISABLE_COMPILE_CACHE: '1' });
  expect(folder.list('dist')).not.toContain('.code-cache');
});
