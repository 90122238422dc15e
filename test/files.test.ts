import { chmodSync, lstatSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { runCommand } from './support/command.js';
import { folderWith, PADDING } from './support/folder.js';
import { serve, serveFile } from './support/serve.js';

const DATA = { users: [{ id: 1, name: 'Zoë €' }] };
const TEXT = JSON.stringify(DATA, null, 2);
const WINDOWS_1252 = Buffer.from(TEXT.replace('€', '\x80'), 'latin1');

describe('a file as people save it', () => {
  test.each([
    ['a byte-order mark', `\ufeff${TEXT}`, false],
    ['CRLF', TEXT.replaceAll('\n', '\r\n'), false],
    ['CR', TEXT.replaceAll('\n', '\r'), false],
    ['UTF-16LE', Buffer.from(`\ufeff${TEXT}`, 'utf16le'), true],
    ['UTF-16BE', Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16(), true],
    ['UTF-16 with no mark', Buffer.from(TEXT, 'utf16le'), true],
    ['comments', `// users\r${TEXT.replace('[', '[ /* one */')}`, true],
    ['JSON5', "{users: [{id: +1, name: 'Zo\\xeb €',},],}", true],
    ['a duplicate key', TEXT.replace('"name"', '"name": "old", "name"'), true],
  ])('with %s is read, left alone, and then saved with nothing lost', async (_, content, keepsOriginal) => {
    const { json, call, folder, warnings } = await serveFile(content);
    expect(await json('/api/users')).toEqual(DATA.users);
    expect(readFileSync(folder.path())).toEqual(Buffer.from(content));

    await call('POST /api/users', {});
    await call('POST /api/users', {});
    expect(JSON.parse(folder.read().replace(/^\ufeff/, '')).users).toEqual([...DATA.users, { id: 2 }, { id: 3 }]);
    expect(folder.has('db.json.orig') && readFileSync(folder.path('db.json.orig'))).toEqual(
      keepsOriginal && Buffer.from(content),
    );
    expect(warnings.filter((line) => line.includes('db.json.orig'))).toHaveLength(Number(keepsOriginal));
  });

  test('in a code page is read with --encoding, also once it has been saved as UTF-8', async () => {
    const first = await serveFile(WINDOWS_1252, { encoding: 'windows-1252' });
    await first.call('PATCH /api/users/1', { age: 1 });
    await first.server.close();
    const second = await serve({ source: first.folder.path(), encoding: 'windows-1252' });
    expect(await second.json('/api/users/1')).toEqual({ ...DATA.users[0], age: 1 });
  });

  test('never overwrites an earlier original', async () => {
    const { call, folder } = await serveFile('// new\n{}');
    folder.write('db.json.orig', '// old');
    await call('POST /api/a', {});
    expect([folder.read('db.json.orig'), folder.read('db.json.orig.2')]).toEqual(['// old', '// new\n{}']);
  });

  test.each([
    [
      WINDOWS_1252,
      [],
      'db.json:5:18: these bytes are not valid UTF-8. Save the file as UTF-8, or name its encoding, as in --encoding windows-1252.',
    ],
    [Buffer.from([0xff, 0xfe, 0, 0, 0x7b, 0, 0, 0]), [], 'db.json: the encoding "utf-32" is not supported. Use UTF-8.'],
    [
      TEXT,
      ['--encoding', 'klingon'],
      'Unknown encoding "klingon". Use a label such as windows-1252, latin2 or shift_jis.',
    ],
    ['{\n  "a": [NaN]\n}', [], 'db.json:2:9: JSON cannot hold NaN; use null or text.'],
    ['"text"', [], 'db.json: the data must be an object or an array, not text. It reads like {"users": [{"id": 1}]}.'],
    [
      TEXT,
      ['--Limits:FileBytes=10'],
      'db.json is larger than 10 bytes. The setting Limits.FileBytes raises the limit.',
    ],
  ])('that cannot be read stops the start with one line (%#)', async (content, args, message) => {
    const folder = folderWith({ 'db.json': content });
    expect(await runCommand(folder, ['db.json', '-p', '0', ...args])).toEqual({
      status: 1,
      output: `Error: ${message}\n`,
    });
    expect(folder.list()).toEqual(['db.json']);
  });

  test('with a duplicate id gives a warning with its place, and the first item is addressed', async () => {
    const { call, json, warnings } = await serveFile('{"a": [\n  {"id": 1, "n": 1},\n  {"id": "1", "n": 2}\n]}');
    expect(warnings).toEqual([expect.stringMatching(/db\.json:3:3: duplicate id "1" in "a"/)]);
    await call('DELETE /api/a/1');
    expect(await json('/api/a/1')).toEqual({ id: '1', n: 2 });
  });

  test.each([undefined, '', ' \n'])(
    'that is missing or empty (%j) has no data until the first write',
    async (content) => {
      const { json, call, folder } = await serveFile(content);
      expect([await json('/api'), folder.has('db.json')]).toEqual([[], content !== undefined]);
      await call('POST /api/a', {});
      expect(folder.read()).toBe('{\n  "a": [\n    {\n      "id": 0\n    }\n  ]\n}\n');
    },
  );
});

describe('saving', () => {
  test.each([
    ['small', ''],
    ['journalled', PADDING.padding],
  ])('one field of a %s file changes one line', async (_, padding) => {
    const lines = [
      '\ufeff{',
      '\t"users": [',
      '\t\t{ "id": 1, "price": 1.50, "name": "Caf\\u00e9", "10": 1, "9": 2 },',
      '\t\t{',
      '\t\t\t"id": 4634045604195569664,',
      '\t\t\t"tags": ["a", "b"],',
      '\t\t\t"age": 40',
      '\t\t},',
      '\t\t7',
      '\t],',
      '\t"$schema": "./schema.json",',
      `\t"2024": "${padding}"`,
      '}',
    ];
    const { call, json, server, folder } = await serveFile(lines.join('\r\n'));
    expect(await json('/api')).toEqual(['users', '2024']);
    await call('PATCH /api/users/4634045604195569664', { age: 41 });
    await server.close();
    expect(folder.read() === lines.with(6, '\t\t\t"age": 41').join('\r\n')).toBe(true);
    expect(folder.list()).toEqual(['db.json']);
  });

  test('keeps $schema when all data is replaced', async () => {
    const { call, folder } = await serveFile({ $schema: 'x', a: [] });
    await call('POST /api', { b: [] });
    expect(folder.read()).toBe('{\n  "$schema": "x",\n  "b": []\n}\n');
  });

  test.skipIf(process.platform === 'win32')('keeps the mode and a symbolic link', async () => {
    const folder = folderWith({ 'real/data.json': { a: [] } });
    chmodSync(folder.path('real/data.json'), 0o640);
    symlinkSync('real/data.json', folder.path());
    await (await serve({ source: folder.path() })).call('POST /api/a', {});
    expect([lstatSync(folder.path()).isSymbolicLink(), statSync(folder.path()).mode & 0o777]).toEqual([true, 0o640]);
    expect(folder.json('real/data.json')).toEqual({ a: [{ id: 0 }] });
  });
});
