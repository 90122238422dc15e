import type { Json } from '../../core/json/value.js';
import type { Source, SourceOptions } from '../source.js';
import type { TrackedFile } from './tracked-file.js';

/** Base class for the storages that serve one JSON file. */
export abstract class FileSource {
  data = new Map<string, Json>();

  constructor(
    protected readonly file: TrackedFile,
    protected readonly options: SourceOptions,
  ) {}

  get label(): string {
    return this.file.label;
  }

  get files(): readonly string[] {
    return [this.file.path];
  }

  get newResourceLocation(): Source['newResourceLocation'] {
    if (!this.options.savesWrites) return 'in-memory';
    return this.file.version.isArrayFile ? 'refused' : 'saved';
  }
}
