import { existsSync, readFileSync, type Stats } from 'node:fs';
import { Problem } from '../../core/errors.js';

const ANY_WRITE_BIT = 0o222;

/**
 * Throws if the file is read-only. A save renames a temporary file over the file, and that would succeed even for a
 * read-only file.
 */
export function requireWriteBit(stats: Stats | undefined, label: string): void {
  if (!stats || stats.mode & ANY_WRITE_BIT) return;
  throw new Problem('save_failed', `Cannot save ${label}: the file is read-only.`, {
    hint: 'Make it writable, or start with --in-memory.',
  });
}

/**
 * Chooses where to back up a data file before a save that loses something, such as its comments. The path ends in
 * `.orig`, or in `.orig.2` and so on if that file exists with other content. `isAlreadySaved` is true if the chosen
 * file already holds `bytes`. `notice` is the warning to show to the user.
 */
export function chooseOrigFilePath(
  path: string,
  label: string,
  bytes: Buffer,
): { path: string; isAlreadySaved: boolean; notice: string } {
  for (let attempt = 1; ; attempt++) {
    const suffix = attempt === 1 ? '.orig' : `.orig.${attempt}`;
    const isAlreadySaved = existsSync(path + suffix);
    if (isAlreadySaved && !bytes.equals(readFileSync(path + suffix))) continue;
    const notice = `${label} is saved as plain UTF-8 JSON. The original is kept as ${label}${suffix}.`;
    return { path: path + suffix, isAlreadySaved, notice };
  }
}
