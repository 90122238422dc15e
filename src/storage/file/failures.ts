import { messageOf, Problem, systemCodeOf } from '../../core/errors.js';
import { StaleDataError } from '../../core/store/storage.js';

const CAUSES: Readonly<Record<string, string>> = {
  EACCES: 'permission is denied',
  EPERM: 'the operation is not permitted',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the file would be larger than the system allows',
  EISDIR: 'it is a folder',
  ENOTDIR: 'a part of its path is not a folder',
  EIO: 'the disk reported an error',
};

export function causeOf(error: unknown): string {
  const code = systemCodeOf(error) ?? '';
  return Object.hasOwn(CAUSES, code) ? `${CAUSES[code]} (${code})` : messageOf(error);
}

/** Why a source cannot be used, as a request should hear it: the fault is not the caller's. */
export function unreadable(label: string, error: unknown): Problem {
  return error instanceof Problem
    ? new Problem('source_unreadable', error.message, { hint: error.hint })
    : new Problem('source_unreadable', `Cannot read ${label}: ${causeOf(error)}.`, { cause: error });
}

export function unsaved(label: string, error: unknown): Error {
  if (error instanceof Problem || error instanceof StaleDataError) return error;
  return new Problem('save_failed', `Cannot save ${label}: ${causeOf(error)}.`, { cause: error });
}
