import { basename } from 'node:path';
import { messageOf, Problem, quote } from '../core/errors.js';
import { type Change, changesReplacing, copyData, type Data } from '../core/store/change.js';
import { isSameEntry, isSameIgnoringCase } from './file/same-entry.js';
import type { Source, SourceOptions } from './source.js';

/** Whether two sources are the same file or folder, like `DB.json` and `db.json` on a case-insensitive disk. */
function isSameSource(a: Source, b: Source): boolean {
  const [first, second] = [a.stateFolder?.path ?? '', b.stateFolder?.path ?? ''];
  if (!isSameIgnoringCase(first, second)) return false;
  // Both checks are needed: a new file has only a state folder, and a read-only source may have only its file.
  if (isSameEntry(first, second)) return true;
  const [files, others] = [a.files, b.files];
  return (
    files.length > 0 && files.length === others.length && files.every((file, at) => isSameEntry(file, others[at]!))
  );
}

const fileNameOf = ({ files }: Source): string => basename(files[0] ?? '');

/** Combines several sources into one. Each resource is written back to the source that it came from. */
export class MergedStorage implements Source {
  #owners = new Map<string, Source>();
  /** Stays set if a refresh fails halfway, so that the changes of the first sources are still reported. */
  #hasNews = false;

  constructor(
    readonly label: string,
    protected sources: Source[],
    protected readonly options: SourceOptions,
  ) {}

  get data(): Data {
    return new Map(this.sources.flatMap((source) => [...source.data]));
  }

  get files(): readonly string[] {
    return this.sources.flatMap((source) => source.files);
  }

  get newResources(): Source['newResources'] {
    return this.#firstWithRoom().newResources;
  }

  get stateFolder(): Source['stateFolder'] {
    return this.sources.map((source) => source.stateFolder).find((folder) => folder !== undefined);
  }

  listPlaces(): [string, string][] {
    return this.sources.flatMap(
      (source) =>
        source.listPlaces?.() ?? [...source.data.keys()].map((name): [string, string] => [name, fileNameOf(source)]),
    );
  }

  place(resource: string, fileName: string): boolean {
    if (this.#owners.has(resource)) return true;
    const home = this.sources.find(
      (source) =>
        source.place?.(resource, fileName) ?? (fileNameOf(source) === fileName && source.newResources === 'saved'),
    );
    if (home) this.#owners.set(resource, home);
    return home !== undefined;
  }

  async startingData(): Promise<Data> {
    const parts = await Promise.all(this.sources.map((source) => source.startingData()));
    return new Map(parts.flatMap((part) => [...part]));
  }

  async load(): Promise<void> {
    this.#hasNews = true;
    const loaded: Source[] = [];
    for (const source of this.sources) {
      if (loaded.some((earlier) => isSameSource(earlier, source))) continue;
      await source.load();
      loaded.push(source);
    }
    this.sources = loaded;
    this.#takeNews();
  }

  async isCurrent(): Promise<boolean> {
    for (const source of this.sources) if (!(await source.isCurrent())) return false;
    return !this.#hasNews;
  }

  async refresh(): Promise<boolean> {
    for (const source of this.sources) if (await source.refresh()) this.#hasNews = true;
    return this.#takeNews();
  }

  async commit(changes: readonly Change[]): Promise<void> {
    const shares = new Map<Source, Change[]>();
    for (const change of changes) {
      const owner = this.#owners.get(change.resource) ?? (await this.homeFor(change.resource));
      this.#owners.set(change.resource, owner);
      if (!shares.has(owner)) shares.set(owner, []);
      shares.get(owner)!.push(change);
    }

    const saved: [Source, Data][] = [];
    try {
      for (const [source, share] of shares) {
        const before = saved.length < shares.size - 1 ? copyData(source.data) : undefined;
        await source.commit(share);
        if (before) saved.push([source, before]);
      }
    } catch (error) {
      for (const [source, before] of saved) await this.#takeBack(source, before);
      throw error;
    }
  }

  async close(): Promise<void> {
    const results = await Promise.allSettled(this.sources.map((source) => source.close()));
    const failure = results.find((result) => result.status === 'rejected');
    if (failure) throw failure.reason;
  }

  protected async homeFor(_resource: string): Promise<Source> {
    return this.#firstWithRoom();
  }

  #firstWithRoom(): Source {
    const first = (kind: Source['newResources']): Source | undefined =>
      this.sources.find((source) => source.newResources === kind);
    return first('saved') ?? first('in-memory') ?? this.sources[0]!;
  }

  async #takeBack(source: Source, before: Data): Promise<void> {
    try {
      await source.commit(changesReplacing(source.data.keys(), before));
    } catch (error) {
      this.#hasNews = true;
      this.options.warn(`${source.label} keeps its part of a write that failed in another file. ${messageOf(error)}`);
    }
  }

  #takeNews(): boolean {
    if (!this.#hasNews) return false;
    const owners = new Map<string, Source>();
    for (const source of this.sources) {
      for (const name of source.data.keys()) {
        const other = owners.get(name);
        if (other) {
          throw new Problem('source_unreadable', `${quote(name)} is in both ${other.label} and ${source.label}.`, {
            hint: 'Each top-level key of a file is a resource. Rename one, or wrap the content as {"name": …}.',
          });
        }
        owners.set(name, source);
      }
    }
    this.#owners = owners;
    this.#hasNews = false;
    return true;
  }
}
