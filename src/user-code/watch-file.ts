import { statSync } from 'node:fs';

const POLL_MS = 200;

function getFileSignature(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  } catch {
    return 'unreadable';
  }
}

/**
 * Calls `listener` after each change of a file, and returns a function that stops watching.
 * Node's own `watchFile` reads the initial state asynchronously, so it misses an edit that is made right away.
 */
export function watchFile(path: string, listener: () => void): () => void {
  let signature = getFileSignature(path);
  const timer = setInterval(() => {
    const previousSignature = signature;
    signature = getFileSignature(path);
    if (signature !== previousSignature) listener();
  }, POLL_MS).unref();
  return () => clearInterval(timer);
}
