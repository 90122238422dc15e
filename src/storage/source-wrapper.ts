import type { ReplicaCoordinator } from '../core/store/storage.js';
import type { Source } from './source.js';

/** Base class for sources that only add data to another source. It delegates the members that do not change. */
export abstract class SourceWrapper {
  constructor(protected readonly store: Source) {}

  get label(): string {
    return this.store.label;
  }

  get files(): readonly string[] {
    return this.store.files;
  }

  get newResourceLocation(): Source['newResourceLocation'] {
    return this.store.newResourceLocation;
  }

  get stateFolder(): Source['stateFolder'] {
    return this.store.stateFolder;
  }

  get sharing(): ReplicaCoordinator | undefined {
    return this.store.sharing;
  }

  listResourceFiles(): [string, string][] | undefined {
    return this.store.listResourceFiles?.();
  }

  assignToFile(resource: string, fileName: string): boolean {
    return this.store.assignToFile?.(resource, fileName) ?? false;
  }

  isCurrent(): Promise<boolean> {
    return this.store.isCurrent();
  }

  close(): Promise<void> {
    return this.store.close();
  }
}
