import { statSync } from 'node:fs';

/** Compares two names without regard to case or Unicode normalization, both of which macOS ignores in file names. */
export function isSameIgnoringCase(a: string, b: string): boolean {
  return a.normalize().toLowerCase() === b.normalize().toLowerCase();
}

function readFileId(path: string): string | undefined {
  try {
    // File ids on Windows are too large for a number.
    const { dev, ino } = statSync(path, { bigint: true });
    return `${dev} ${ino}`;
  } catch {
    return undefined;
  }
}

/** Whether two paths differ at most in case and refer to the same file or folder on disk. */
export function isSamePathOnDisk(a: string, b: string): boolean {
  const id = isSameIgnoringCase(a, b) ? readFileId(a) : undefined;
  return id !== undefined && id === readFileId(b);
}
