import { chmodSync, chownSync, cpSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ROOT, runCommand, startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';

const NODE_USER = 1000;

test.runIf(process.getuid?.() === 0)(
  'as in the image, a user other than root serves a file that root copied in',
  async () => {
    const [image, app] = [folderWith(), folderWith({ 'datastore.json': { users: [] } })];
    cpSync(`${ROOT}dist`, image.root, { recursive: true });
    chmodSync(image.root, 0o755);
    chownSync(app.root, NODE_USER, NODE_USER);
    const asNode = { uid: NODE_USER, gid: NODE_USER };
    const server = await startCommand(app, [], { bin: image.path('main.js'), ...asNode });
    expect(await server.outcome('POST /api/users', {})).toBe('201');

    const [, bin, ...args] = JSON.parse(
      /^HEALTHCHECK .* CMD (.*)$/m.exec(readFileSync(`${ROOT}Dockerfile`, 'utf8'))![1],
    );
    const check = async () =>
      (await runCommand(app, args, { bin, env: { PORT: new URL(server.origin).port }, ...asNode })).status;
    expect([await check(), await server.stop(), await check()]).toEqual([0, 0, 1]);
    expect([app.json('datastore.json'), app.list()]).toEqual([{ users: [{ id: 0 }] }, ['datastore.json']]);
  },
);
