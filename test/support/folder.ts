import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';

export const asBytes = (content) =>
  typeof content === 'string' || Buffer.isBuffer(content) ? content : `${JSON.stringify(content, null, 2)}\n`;

/** A scratch folder that lasts for one test. */
export function folderWith(files = {}) {
  const root = realpathSync.native(mkdtempSync(join(tmpdir(), 'fake-server-')));
  onTestFinished(() => rmSync(root, { recursive: true, force: true, maxRetries: 5 }));
  const path = (name = 'db.json') => join(root, name);
  const folder = {
    root,
    path,
    has: (name) => existsSync(path(name)),
    list: (name = '.') => readdirSync(path(name)).toSorted(),
    read: (name = 'db.json') => readFileSync(path(name), 'utf8'),
    json: (name = 'db.json') => JSON.parse(folder.read(name)),
    write(name, content) {
      mkdirSync(dirname(path(name)), { recursive: true });
      writeFileSync(path(name), asBytes(content));
    },
  };
  for (const [name, content] of Object.entries(files)) folder.write(name, content);
  return folder;
}

/** Makes a data file large enough to get a journal. */
export const PADDING = { padding: 'x'.repeat(1_100_000) };
export const JOURNAL = '.fake-server/db.json/journal';
