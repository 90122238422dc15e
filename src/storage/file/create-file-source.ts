import type { Source, SourceOptions } from '../source.js';
import { FileStorage } from './file-storage.js';
import { SharedFileStorage } from './shared-file-storage.js';
import { TrackedFile } from './tracked-file.js';
import { UnsavedFileStorage } from './unsaved-file-storage.js';

export function createFileSource(path: string, label: string, options: SourceOptions): Source {
  const file = new TrackedFile(path, label, options);
  if (!options.savesWrites) return new UnsavedFileStorage(file, options);
  return options.locksPerWrite ? new SharedFileStorage(file, options) : new FileStorage(file, options);
}
