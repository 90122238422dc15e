import type { Json } from '../../core/json/value.js';
import type { Source, SourceOptions } from '../source.js';
import type { TrackedFile } from './tracked-file.js';

/** What the ways of serving one JSON file have in common. */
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

  get newResources(): Source['newResources'] {
    if (!this.options.savesWrites) return 'in-memory';
    return this.file.version.isArrayFile ? 'refused' : 'saved';
  }
}
