import type { ReplicaCoordinator } from '../core/store/storage.js';
import type { Source } from './source.js';

/** Base class for a source that wraps another one and adds data to it. These members delegate to the wrapped source. */
export abstract class SourceWrapper {
  constructor(protected readonly wrapped: Source) {}

  get label(): string {
    return this.wrapped.label;
  }

  get files(): readonly string[] {
    return this.wrapped.files;
  }

  get newResourceLocation(): Source['newResourceLocation'] {
    return this.wrapped.newResourceLocation;
  }

  get stateFolder(): Source['stateFolder'] {
    return this.wrapped.stateFolder;
  }

  get replicaCoordinator(): ReplicaCoordinator | undefined {
    return this.wrapped.replicaCoordinator;
  }

  listResourceFiles(): [string, string][] | undefined {
    return this.wrapped.listResourceFiles?.();
  }

  assignToFile(resource: string, fileName: string): boolean {
    return this.wrapped.assignToFile?.(resource, fileName) ?? false;
  }

  isCurrent(): Promise<boolean> {
    return this.wrapped.isCurrent();
  }

  close(): Promise<void> {
    return this.wrapped.close();
  }
}
