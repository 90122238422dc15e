import { Problem } from '../../core/errors.js';
import type { JsonObject } from '../../core/json/value.js';
import { SerialQueue } from '../../core/serial-queue.js';
import { extractResources } from '../../core/store/change.js';
import { type Archive, createCopyInfo, type DataCopy, type SnapshotInfo } from '../../storage/archive/archive.js';
import { INLINE_SNAPSHOTS_TABLE } from '../../storage/archive/inline-snapshot.js';
import type { ServerState, Table } from '../server-state.js';
import { loadCopy } from './load-copy.js';

/**
 * A snapshot that an older build stored inside the server state. Such snapshots are moved to the archive at startup.
 * One remains if its move failed, or if a replica that runs an older build created it later.
 */
interface InlineSnapshot {
  readonly id: string;
  readonly createdAt: number;
  readonly data: JsonObject;
  readonly credentials: JsonObject;
}

/** A snapshot, whether it is in the archive or inside the server state. */
interface SnapshotEntry extends Omit<SnapshotInfo, 'id'> {
  readonly load: () => Promise<DataCopy | undefined>;
  readonly remove: () => Promise<unknown>;
}

function findNextPosition(entries: readonly SnapshotEntry[]): number {
  return entries.reduce((last, { position }) => Math.max(last, position), 0) + 1;
}

/** The snapshots of the shared data, or of one sandbox, by name. */
export class Snapshots {
  readonly #inlineTable: Table<InlineSnapshot>;
  readonly #changeQueue = new SerialQueue();

  constructor(
    private readonly archive: Archive<SnapshotInfo>,
    state: ServerState,
    private readonly limit: number,
  ) {
    this.#inlineTable = state.table(INLINE_SNAPSHOTS_TABLE);
  }

  async list(): Promise<Pick<SnapshotInfo, 'name' | 'createdAt'>[]> {
    const newestByName = new Map((await this.#listEntries()).map((entry) => [entry.name, entry]));
    return [...newestByName.values()].toSorted((a, b) => a.position - b.position);
  }

  /** Returns undefined if no snapshot has that name. */
  async load(name: string): Promise<DataCopy | undefined> {
    for (let failedEntry: SnapshotEntry | undefined; ;) {
      const entry = (await this.#listEntries()).findLast((candidate) => candidate.name === name);
      if (!entry || entry.createdAt === failedEntry?.createdAt) return undefined;
      const copy = await entry.load();
      if (copy) return copy;
      // Another request replaced or removed the snapshot after the list was read, so try again.
      failedEntry = entry;
    }
  }

  /**
   * Saves the copy from `capture` as a snapshot. Returns true if the name is new, and false if it replaced a snapshot.
   */
  take(name: string, capture: () => Promise<DataCopy>): Promise<boolean> {
    return this.#changeQueue.run(async () => {
      const entries = await this.#listEntries();
      const replacedEntries = entries.filter((entry) => entry.name === name);
      const previous = replacedEntries.at(-1);
      if (!previous && new Set(entries.map((entry) => entry.name)).size >= this.limit) {
        throw new Problem('too_many_snapshots', `There are ${this.limit} snapshots already.`, {
          hint: 'Delete one, or raise the setting Limits.Snapshots.',
        });
      }
      const position = previous?.position ?? findNextPosition(entries);
      // The new snapshot must sort after the one it replaces, even if the clock has gone back.
      const createdAt = Math.max(Date.now(), (previous?.createdAt ?? 0) + 1);
      const info = { ...createCopyInfo(createdAt), name, position };
      await this.archive.add(info.id, await capture(), () => info);
      // If a removal fails, the new snapshot hides the old one, and both are removed together later.
      for (const entry of replacedEntries) await entry.remove().catch(() => undefined);
      return !previous;
    });
  }

  /** Returns false if no snapshot has that name. */
  remove(name: string): Promise<boolean> {
    return this.#changeQueue.run(async () => {
      const entries = (await this.#listEntries()).filter((entry) => entry.name === name);
      for (const entry of entries) await entry.remove();
      return entries.length > 0;
    });
  }

  /** Lists the oldest first. A crash or another replica can leave several snapshots with one name. The newest wins. */
  async #listEntries(): Promise<SnapshotEntry[]> {
    const records = await this.#inlineTable.all();
    const archived = (await this.archive.list()).map(({ id, ...info }): SnapshotEntry => ({
      ...info,
      load: () => loadCopy(this.archive, id),
      remove: () => this.archive.remove(id),
    }));
    const firstInlinePosition = findNextPosition(archived);
    const inline = records.map(({ id, createdAt, data, credentials }, index): SnapshotEntry => ({
      name: id,
      createdAt,
      position: firstInlinePosition + index,
      load: async () => ({ data: extractResources(data), credentials: extractResources(credentials) }),
      remove: () => this.#inlineTable.remove(id),
    }));
    return [...inline, ...archived].toSorted((a, b) => a.createdAt - b.createdAt);
  }
}
