import type { Source, SourceOptions } from '../source.js';
import { FileStorage } from './file-storage.js';
import { TrackedFile } from './tracked-file.js';
import { UnsavedFileStorage } from './unsaved-file-storage.js';

export function openFile(path: string, label: string, options: SourceOptions): Source {
  const file = new TrackedFile(path, label, options);
  return options.savesWrites ? new FileStorage(file, options) : new UnsavedFileStorage(file, options);
}
