import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../scripts/free-port.js';
import { clientOf } from '../support/client.js';
import { ROOT } from '../support/command.js';
import { folderWith } from '../support/folder.js';
import { PEERS, requirePeer } from '../support/peers.js';

const DATA = {
  posts: [1, 2, 3].map((id) => ({ id, title: `Post ${id}`, userId: id === 3 ? 2 : 1 })),
  comments: [
    { id: 1, postId: 1, pinned: true },
    { id: 2, postId: 1 },
    { id: 3, postId: 2 },
  ],
  users: [
    { id: 1, name: 'ada', password: 'one' },
    { id: 2, name: 'bob', password: 'two' },
  ],
  profile: { name: 'Ada' },
};
const MODULES = [`${PEERS}/json-server-0`, `${ROOT}dist/json-server.js`];
const JSON_BODY = { 'content-type': 'application/json' };
const TOKEN = requirePeer('jsonwebtoken').sign({ sub: 1 }, 'for this test only');
const AS_ADA = { authorization: `Bearer ${TOKEN}` };

function formWith(fields, file?) {
  const form = new FormData();
  for (const [name, value] of Object.entries<string>(fields)) form.append(name, value);
  if (file) form.append('image', new Blob(['not much of a picture']), file);
  return form;
}

const CRUD = [
  ['GET /posts'],
  ['GET /posts?_page=2&_limit=2'],
  ['GET /posts?_start=1&_end=2&userId=1'],
  ['GET /posts/1?_embed=comments'],
  ['GET /POSTS/2'],
  ['GET /posts/1/Comments'],
  ['GET /posts/99'],
  ['GET /profile'],
  ['POST /posts', { title: 'New', userId: 1 }],
  ['POST /posts'],
  ['PUT /posts/2', { title: 'Replaced', userId: 1 }],
  ['PATCH /posts/2'],
  ['PATCH /Posts/3', { views: 1 }],
  ['POST /posts/3', { views: 2 }, { 'x-http-method-override': 'PATCH' }],
  ['PATCH /profile', { age: 36 }],
  ['DELETE /posts/1'],
  ['DELETE /posts/99'],
  ['GET /comments'],
];

const REQUESTS: Record<string, any[][]> = {
  envelope: [
    ...CRUD,
    ['GET /latest'],
    ['GET /v1/posts?_limit=2'],
    ['GET /v1/posts/2'],
    ['GET /nothing'],
    ['GET /db'],
    ['OPTIONS /posts'],
  ],
  hooks: [['GET /mine'], ['GET /posts?search=2'], ...CRUD, ['GET /comments/3'], ['GET /audit']],
  jwt: [
    ['GET /posts'],
    ['OPTIONS /posts'],
    ['POST /auth/login', { name: 'cy', password: 'three' }],
    ['POST /auth/register', { name: 'cy', password: 'three' }],
    ['POST /auth/login', { name: 'cy', password: 'three' }],
    ['GET /users', undefined, AS_ADA],
    ...CRUD.map(([line, body, headers]: any[]) => [line, body, { ...headers, ...AS_ADA }]),
  ],
  uploads: [
    ['POST /posts', formWith({ title: 'With a picture' }, 'cat.txt')],
    ['GET /cat.txt'],
    ['POST /posts', formWith({ title: 'Without' })],
    ['POST /posts', formWith({})],
    ['POST /posts', { title: 'As JSON' }],
    ['POST /posts', new URLSearchParams({ title: 'As a form' })],
    ['PATCH /posts/4', formWith({ views: '7' }, 'dog.txt')],
    ['PUT /profile', formWith({ name: 'Grace', 'links[home]': '/' })],
    ['GET /db'],
  ],
  db: [
    ['POST /kept'],
    ['POST /users', { name: 'cy' }],
    ['GET /members'],
    ['DELETE /purge/2'],
    ['GET /comments'],
    ['POST /hit'],
    ['POST /hit'],

    ['PUT /upsert', { id: 2, title: 'Upserted', userId: 2 }],
    ['PUT /all', { tags: [{ id: 9 }] }],
    ...CRUD,
    ['GET /db'],
  ],
  lowdb: [
    ...CRUD,
    ['GET /same'],
    ['POST /reload'],
    ['PATCH /posts/2', { seen: true }],
    ['POST /clear'],
    ['GET /users'],
  ],
  'custom-write': [
    ['POST /posts', { title: 'Saved' }],
    ['POST /rename', { name: 'Grace' }],
    ['GET /saves'],
    ['POST /pause'],
    ...CRUD,
    ['POST /rename', { name: 'Unsaved' }],
    ['POST /pause'],
    ['PATCH /users/1', { seen: true }],
    ['GET /db'],
    ['POST /posts', '{bad'],
  ],
  fake: [
    ...CRUD,
    ['POST /posts', { id: 1, title: 'Taken' }],
    ['PATCH /posts/4', { title: 'Just created' }],
    ['DELETE /posts/4'],
    ['POST /posts/4/comments', { text: 'Below it' }],
    ['POST /rename'],
    ['GET /profile?callback=show'],
    ['GET /db'],
  ],
};

async function startServer(name, modulePath) {
  const folder = folderWith({
    'db.json': DATA,
    'public/.keep': '',
    'server.cjs': readFileSync(`${ROOT}test/peers/servers/${name}.cjs`),
    'node_modules/json-server/index.js': `module.exports = require(${JSON.stringify(modulePath)});`,
  });
  const port = await freePort();
  const env = { ...process.env, PORT: String(port), NODE_PATH: PEERS };
  const child = spawn(process.execPath, ['server.cjs'], { cwd: folder.root, env, stdio: ['ignore', 'ignore', 'pipe'] });
  onTestFinished(() => (child.kill('SIGKILL'), once(child, 'close').then(() => undefined)));
  const warnings: string[] = [];
  child.stderr.on('data', (text) => warnings.push(String(text)));
  const client = clientOf(`http://127.0.0.1:${port}`);
  await expect.poll(() => client.outcome('GET /audit'), { timeout: 30_000 }).toMatch(/^\d+$/);
  return { ...client, folder, warnings };
}

async function observe({ call, origin, folder }, [line, body, headers]: any[]) {
  const isJson = body !== undefined && Object.getPrototypeOf(body) === Object.prototype;
  const response = await call(line, body, { ...(isJson && JSON_BODY), ...headers });
  return {
    line,
    status: response.status,
    body: response.json ?? response.text,
    indent: /\n( +)/.exec(response.text)?.[1],
    total: response.headers['x-total-count'],
    link: response.headers.link?.replaceAll(origin, ''),
    file: folder.json(),
  };
}

test.each(Object.keys(REQUESTS))('%s.cjs behaves the same on json-server 0.17.4 and on the module', async (name) => {
  const [theirs, ours] = await Promise.all(MODULES.map((modulePath) => startServer(name, modulePath)));
  for (const request of REQUESTS[name])
    expect.soft(await observe(ours, request)).toEqual(await observe(theirs, request));
  expect(ours.warnings).toEqual([]);
});
