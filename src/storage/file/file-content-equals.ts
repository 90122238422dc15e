import { closeSync, openSync, readSync } from 'node:fs';

/** This buffer is reused, because a new one for each comparison would keep the garbage collector busy. */
const scratch = Buffer.allocUnsafeSlow(256 * 1024);

export function fileContentEquals(path: string, bytes: Buffer): boolean {
  const descriptor = openSync(path, 'r');
  try {
    for (let at = 0; ;) {
      const count = readSync(descriptor, scratch);
      if (count === 0) return at === bytes.length;
      if (!scratch.subarray(0, count).equals(bytes.subarray(at, (at += count)))) return false;
    }
  } finally {
    closeSync(descriptor);
  }
}
