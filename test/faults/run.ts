import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { DEFAULT_CONVENTIONS } from '../../src/core/store/conventions.js';
import { Store } from '../../src/core/store/store.js';
import { buildSourceOptions } from '../../src/data/open-data.js';
import { resolveSettings } from '../../src/settings/resolve.js';
import { createFileSource } from '../../src/storage/file/create-file-source.js';
import { asBytes, folderWith } from '../support/folder.js';
import { type Image, restore } from './watched-disk.js';

export const OPTIONS = buildSourceOptions(
  { locations: [] },
  resolveSettings([], () => {}),
  { warn: () => {}, isPrivateFile: () => false },
);
const LIMITS = { maxDepth: 200, maxGrowthBytes: 0, regexMs: 0 };

export const marksOf = (notes) => notes.map(({ mark }) => mark);
export const imageOf = (content): Image => ({ 'db.json': Buffer.from(asBytes(content)) });

/** A server's data, with a record of what its clients were told. */
export class Run {
  readonly refused: string[] = [];
  readonly published: string[] = [];
  readonly warnings: string[] = [];
  readonly waiting = new Set<string>();
  store: Store | undefined;

  constructor(
    readonly root: string,
    readonly answered: string[],
    readonly options = {},
  ) {}

  get served() {
    return marksOf(this.store!.reader.getValue('notes') ?? []);
  }

  async start() {
    const storage = createFileSource(join(this.root, 'db.json'), 'db.json', {
      ...OPTIONS,
      warn: (line) => this.warnings.push(line),
      ...this.options,
    });
    await storage.load().catch(async (error) => {
      await storage.close().catch(() => undefined);
      throw error;
    });
    this.store = new Store(storage, { conventions: DEFAULT_CONVENTIONS, limits: LIMITS, onSourceError: () => {} });
    this.store.subscribe(({ value }: any) => this.published.push(value?.mark));
  }

  async write(mark) {
    this.waiting.add(mark);
    try {
      await this.store!.write({ kind: 'add', path: ['notes'], value: { mark } });
      this.answered.push(mark);
    } catch (error) {
      expect(error).toMatchObject({ status: 503, message: expect.stringContaining('db.json') });
      this.refused.push(mark);
    }
    this.waiting.delete(mark);
    expect(this.served).toEqual(this.answered);
  }

  async stop() {
    const { store } = this;
    this.store = undefined;
    await store?.close();
  }
}

/** Gives the way to put an image in a fresh folder. */
export function scratch() {
  const { root } = folderWith();
  return (image, name = 'data') => {
    rmSync(join(root, name), { recursive: true, force: true });
    mkdirSync(join(root, name));
    restore(image, join(root, name));
    return join(root, name);
  };
}
