import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { NestFactory } from '@nestjs/core';
import { expect, test } from 'vitest';
import { ConfigModule } from '../../src/bootstrap/config.module.js';
import { CleanupStack } from '../../src/core/cleanup-stack.js';
import { SERVER_CALLER } from '../../src/data/caller.js';
import { DataService } from '../../src/data/data.service.js';
import { SandboxService } from '../../src/data/sandbox.service.js';
import { SnapshotService } from '../../src/data/snapshot.service.js';
import { NEST_APP_OPTIONS } from '../../src/http/nest-apps.js';
import { resolveSettings } from '../../src/settings/resolve.js';
import { folderWith } from '../support/folder.js';
import { INLINE_STATE, STATE_FILE, writeStateJournal } from '../support/snapshots.js';
import { scratch } from './run.js';
import { type Image, WatchedDisk } from './watched-disk.js';

const SETTINGS = resolveSettings([], () => {});
const DATA = { notes: [{ id: 1, text: 'typed' }] };

async function withServices(root, use) {
  const [cleanup, warnings]: [CleanupStack, string[]] = [new CleanupStack(), []];
  const config = {
    settings: SETTINGS,
    data: { locations: [join(root, 'db.json')] },
    staticFolders: [],
    configFiles: [],
    onWarning: (message) => warnings.push(message),
  };
  const app = await NestFactory.createApplicationContext(ConfigModule.forRoot(config, cleanup), NEST_APP_OPTIONS);
  await use(
    {
      dataService: app.get(DataService),
      sandboxService: app.get(SandboxService),
      snapshotService: app.get(SnapshotService),
    },
    warnings,
  );
  await app.close();
  await cleanup.run();
}

/** The distinct states that a kill or a power cut could leave, before each file operation of a run. */
async function listCrashImages(root, use) {
  const images = new Map<string, Image>();
  const disk = new WatchedDisk(root);
  disk.watcher = () => {
    for (const image of Object.values(disk.imagesOfCrash())) images.set(JSON.stringify(image), image);
  };
  await withServices(root, use).finally(() => {
    // Node's own modules that were loaded meanwhile keep the watched functions.
    disk.watcher = () => {};
    disk.release();
  });
  expect(images.size).toBeGreaterThan(10);
  // The lock of a killed process may be empty, and the next start would wait for its heartbeat.
  return [...images.values()].map((image) =>
    Object.fromEntries(Object.entries(image).filter(([name]) => !name.endsWith('/lock'))),
  );
}

test('after a crash at any step of a replacement, the old data is in the file or in a backup', async () => {
  const put = scratch();
  const replace = ({ dataService }) =>
    dataService.write(SERVER_CALLER, { kind: 'replaceAll', data: new Map([['notes', []]]) });
  for (const image of await listCrashImages(folderWith({ 'db.json': DATA }).root, replace)) {
    await withServices(put(image), async ({ dataService, snapshotService }) => {
      const backups = (await snapshotService.listBackups(SERVER_CALLER)).map(({ location }) =>
        JSON.parse(readFileSync(location, 'utf8')),
      );
      expect(backups).toEqual(backups.map(() => DATA));
      expect([dataService.getReaderWithoutAccessRules().all, ...backups]).toContainEqual(DATA);
    });
  }
});

test('a backup is whole even if each write is short', async () => {
  const { root } = folderWith({ 'db.json': DATA });
  const disk = new WatchedDisk(root);
  disk.watcher = ({ name }) => (name === 'writev' ? 'short' : undefined);
  await withServices(root, async ({ dataService, snapshotService }) => {
    await dataService.write(SERVER_CALLER, { kind: 'replaceAll', data: new Map([['notes', []]]) });
    const [{ location }] = await snapshotService.listBackups(SERVER_CALLER);
    expect(JSON.parse(readFileSync(location, 'utf8'))).toEqual(DATA);
  }).finally(() => disk.release());
});

test('after a crash at any step of moving the snapshots of version 0.1, the next start has the whole state', async () => {
  const put = scratch();
  const folder = folderWith({ 'db.json': DATA, [STATE_FILE]: INLINE_STATE });
  const snapshot = (id, text) => ({ id, createdAt: 5, data: { text }, credentials: {} });
  const batches = [
    [{ type: 'append', resource: 'snapshots', values: [snapshot('gone', 'gone'), snapshot('last', 'early')] }],
    [
      { type: 'remove', resource: 'snapshots', indexes: [2] },
      { type: 'append', resource: 'secrets', values: [{ id: 'journalled' }] },
    ],
    [{ type: 'replace', resource: 'snapshots', index: 2, value: snapshot('last', 'late') }],
  ];
  writeStateJournal(folder, batches, '00000000 {"changes":[{"ty');
  for (const image of await listCrashImages(folder.root, async () => {})) {
    const root = put(image);
    await withServices(root, async ({ dataService, sandboxService, snapshotService }, warnings) => {
      expect(warnings).toEqual([]);
      const names = (await snapshotService.listSnapshots(SERVER_CALLER)).map(({ name }) => name);
      const secrets = (await sandboxService.getScope({}).state.table('secrets').all()).map(({ id }) => id);
      await snapshotService.restoreSnapshot(SERVER_CALLER, 'last');
      expect([names, secrets, dataService.getReaderWithoutAccessRules().all]).toEqual([
        ['first', 'with/ada', 'last'],
        ['tokens', 'journalled'],
        { text: 'late' },
      ]);
    });
    expect(readFileSync(join(root, STATE_FILE), 'utf8')).not.toContain('snapshots');
  }
});
