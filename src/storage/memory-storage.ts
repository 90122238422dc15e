import type { Json } from '../core/json/value.js';
import { applyChanges, type Change, copyData, type Data } from '../core/store/change.js';
import type { Source } from './source.js';

/** Reads its data on `load`, and keeps all later changes in memory only. */
export class MemoryStorage implements Source {
  readonly newResourceLocation = 'in-memory';
  readonly stateFolder = undefined;
  data = new Map<string, Json>();
  #loadedData: Data = new Map();

  constructor(
    readonly label: string,
    private readonly read: () => Promise<Data>,
    readonly files: readonly string[] = [],
  ) {}

  async startingData(): Promise<Data> {
    return this.#loadedData;
  }

  async load(): Promise<void> {
    this.#loadedData = await this.read();
    this.data = copyData(this.#loadedData);
  }

  async isCurrent(): Promise<boolean> {
    return true;
  }

  async refresh(): Promise<boolean> {
    return false;
  }

  async commit(changes: readonly Change[]): Promise<void> {
    applyChanges(this.data, changes);
  }

  async close(): Promise<void> {}
}
