import type { Sharing } from '../core/store/storage.js';
import type { Source } from './source.js';

/** The part of a `Source` that stays the same where one only adds data to another. */
export abstract class SourceWrapper {
  constructor(protected readonly store: Source) {}

  get label(): string {
    return this.store.label;
  }

  get files(): readonly string[] {
    return this.store.files;
  }

  get newResources(): Source['newResources'] {
    return this.store.newResources;
  }

  get stateFolder(): Source['stateFolder'] {
    return this.store.stateFolder;
  }

  get sharing(): Sharing | undefined {
    return this.store.sharing;
  }

  listPlaces(): [string, string][] | undefined {
    return this.store.listPlaces?.();
  }

  place(resource: string, fileName: string): boolean {
    return this.store.place?.(resource, fileName) ?? false;
  }

  isCurrent(): Promise<boolean> {
    return this.store.isCurrent();
  }

  close(): Promise<void> {
    return this.store.close();
  }
}
