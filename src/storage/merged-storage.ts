import { basename } from 'node:path';
import { getErrorMessage, Problem, quote } from '../core/errors.js';
import { type Change, buildReplacementChanges, copyData, type Data } from '../core/store/change.js';
import { isSamePathOnDisk, isSameIgnoringCase } from './file/same-path.js';
import type { Source, SourceOptions } from './source.js';

/** Whether two sources are the same file or folder, like `DB.json` and `db.json` on a case-insensitive disk. */
function isSameSource(a: Source, b: Source): boolean {
  const folder = a.stateFolder?.path ?? '';
  const otherFolder = b.stateFolder?.path ?? '';
  if (!isSameIgnoringCase(folder, otherFolder)) return false;
  // Compare both the state folders and the files. A data file that does not exist yet has only a state folder on disk,
  // and a read-only source may have only its file.
  if (isSamePathOnDisk(folder, otherFolder)) return true;
  const { files } = a;
  const otherFiles = b.files;
  if (files.length === 0 || files.length !== otherFiles.length) return false;
  return files.every((file, index) => isSamePathOnDisk(file, otherFiles[index]!));
}

const getFileName = ({ files }: Source): string => basename(files[0] ?? '');

/** Combines several sources into one. Each resource is written back to the source that it came from. */
export class MergedStorage implements Source {
  #sourceByResource = new Map<string, Source>();
  /**
   * True if a source has changed and `refresh` has not yet reported that. It stays true if a refresh fails halfway, so
   * that the next refresh reports the changes of the sources that did succeed.
   */
  #hasUnreportedChanges = false;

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

  get newResourceLocation(): Source['newResourceLocation'] {
    return this.#findSourceForNewResources().newResourceLocation;
  }

  get stateFolder(): Source['stateFolder'] {
    return this.sources.map((source) => source.stateFolder).find((folder) => folder !== undefined);
  }

  listResourceFiles(): [string, string][] {
    return this.sources.flatMap(
      (source) =>
        source.listResourceFiles?.() ??
        [...source.data.keys()].map((name): [string, string] => [name, getFileName(source)]),
    );
  }

  assignToFile(resource: string, fileName: string): boolean {
    if (this.#sourceByResource.has(resource)) return true;
    const target = this.sources.find(
      (source) =>
        source.assignToFile?.(resource, fileName) ??
        (getFileName(source) === fileName && source.newResourceLocation === 'saved'),
    );
    if (target) this.#sourceByResource.set(resource, target);
    return target !== undefined;
  }

  async startingData(): Promise<Data> {
    const dataOfSources = await Promise.all(this.sources.map((source) => source.startingData()));
    return new Map(dataOfSources.flatMap((sourceData) => [...sourceData]));
  }

  async load(): Promise<void> {
    this.#hasUnreportedChanges = true;
    const loadedSources: Source[] = [];
    for (const source of this.sources) {
      if (loadedSources.some((earlier) => isSameSource(earlier, source))) continue;
      await source.load();
      loadedSources.push(source);
    }
    this.sources = loadedSources;
    this.#remapResourcesIfChanged();
  }

  async isCurrent(): Promise<boolean> {
    for (const source of this.sources) if (!(await source.isCurrent())) return false;
    return !this.#hasUnreportedChanges;
  }

  async refresh(): Promise<boolean> {
    for (const source of this.sources) if (await source.refresh()) this.#hasUnreportedChanges = true;
    return this.#remapResourcesIfChanged();
  }

  async commit(changes: readonly Change[]): Promise<void> {
    const changesBySource = new Map<Source, Change[]>();
    for (const change of changes) {
      const owner = this.#sourceByResource.get(change.resource) ?? (await this.chooseSourceFor(change.resource));
      this.#sourceByResource.set(change.resource, owner);
      const ownerChanges = changesBySource.get(owner);
      if (ownerChanges) ownerChanges.push(change);
      else changesBySource.set(owner, [change]);
    }

    const rollbacks: [Source, Data][] = [];
    try {
      for (const [source, sourceChanges] of changesBySource) {
        // The last source is never rolled back, because no commit that could fail comes after it.
        const oldData = rollbacks.length < changesBySource.size - 1 ? copyData(source.data) : undefined;
        await source.commit(sourceChanges);
        if (oldData) rollbacks.push([source, oldData]);
      }
    } catch (error) {
      for (const [source, oldData] of rollbacks) await this.#rollBack(source, oldData);
      throw error;
    }
  }

  async close(): Promise<void> {
    const results = await Promise.allSettled(this.sources.map((source) => source.close()));
    const failure = results.find((result) => result.status === 'rejected');
    if (failure) throw failure.reason;
  }

  /** Returns the source that will hold a resource that no source has yet. */
  protected async chooseSourceFor(_resource: string): Promise<Source> {
    return this.#findSourceForNewResources();
  }

  #findSourceForNewResources(): Source {
    const findFirst = (kind: Source['newResourceLocation']): Source | undefined =>
      this.sources.find((source) => source.newResourceLocation === kind);
    return findFirst('saved') ?? findFirst('in-memory') ?? this.sources[0]!;
  }

  async #rollBack(source: Source, oldData: Data): Promise<void> {
    try {
      await source.commit(buildReplacementChanges(source.data.keys(), oldData));
    } catch (error) {
      this.#hasUnreportedChanges = true;
      this.options.warn(
        `${source.label} keeps its part of a write that failed in another file. ${getErrorMessage(error)}`,
      );
    }
  }

  /** Returns whether any source has changed since the last call, and if so, maps the resources to sources again. */
  #remapResourcesIfChanged(): boolean {
    if (!this.#hasUnreportedChanges) return false;
    const sourceByResource = new Map<string, Source>();
    for (const source of this.sources) {
      for (const name of source.data.keys()) {
        const other = sourceByResource.get(name);
        if (other) {
          throw new Problem('source_unreadable', `${quote(name)} is in both ${other.label} and ${source.label}.`, {
            hint: 'Each top-level key of a file is a resource. Rename one, or wrap the content as {"name": …}.',
          });
        }
        sourceByResource.set(name, source);
      }
    }
    this.#sourceByResource = sourceByResource;
    this.#hasUnreportedChanges = false;
    return true;
  }
}
