import { chmodSync, chownSync, cpSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ROOT, runCommand, startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';

const NODE_USER = 1000;
const asNode = { uid: NODE_USER, gid: NODE_USER };

/** The built command, where another user can read it. */
function copyOfBuild() {
  const image = folderWith();
  cpSync(`${ROOT}dist`, image.root, { recursive: true });
  chmodSync(image.root, 0o755);
  return image.path('main.js');
}

test.runIf(process.getuid?.() === 0)(
  'as in the image, a user other than root serves a file that root copied in',
  async () => {
    const app = folderWith({ 'datastore.json': { users: [] } });
    chownSync(app.root, NODE_USER, NODE_USER);
    const server = await startCommand(app, [], { bin: copyOfBuild(), ...asNode });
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

test.runIf(process.getuid?.() === 0).each(['datastore.json', '.'])(
  'a user who may write the file but not its folder hears the cause and the remedy (%s)',
  async (source) => {
    const app = folderWith({ 'datastore.json': { users: [] } });
    chmodSync(app.root, 0o755);
    chownSync(app.path('datastore.json'), NODE_USER, NODE_USER);
    const server = await startCommand(app, [source], { bin: copyOfBuild(), ...asNode });
    const cause = `the user ${NODE_USER} may not write in the folder ${app.root}`;
    expect(await server.call('POST /api/users', {})).toMatchObject({
      status: 503,
      json: { detail: expect.stringContaining(cause), hint: expect.stringContaining('mount the folder') },
    });
    expect([await server.json('/api/users'), server.output()]).toEqual([[], expect.stringContaining(cause)]);
  },
);
