import { getErrorMessage, Problem, getSystemErrorCode } from '../../core/errors.js';
import { mayBeInUse } from '../../core/file-retry.js';
import { StaleDataError } from '../../core/store/storage.js';
import { HIDDEN_FOLDER_NAME } from './state-folder.js';

const CAUSE_BY_ERROR_CODE: Readonly<Record<string, string>> = {
  EACCES: 'permission is denied',
  EPERM: 'the operation is not permitted',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the file would be larger than the system allows',
  EISDIR: 'it is a folder',
  ENOTDIR: 'a part of its path is not a folder',
  EIO: 'the disk reported an error',
  EBUSY: 'another program has it open',
};
const IN_USE_HINT = 'Close the file in that program, or exclude its folder from virus scans and syncing.';

/** Thrown if a save fails because another program has the file open. Windows cannot replace an open file. */
export class FileInUseError extends Problem {
  constructor(label: string, cause: unknown) {
    super('save_failed', `Cannot save ${label}: another program has it open (${getSystemErrorCode(cause)}).`, {
      hint: IN_USE_HINT,
      cause,
    });
  }
}

function describeCause(error: unknown): string {
  const code = getSystemErrorCode(error) ?? '';
  return Object.hasOwn(CAUSE_BY_ERROR_CODE, code) ? `${CAUSE_BY_ERROR_CODE[code]} (${code})` : getErrorMessage(error);
}

/**
 * Converts any read failure to `source_unreadable`. A parser's own error would have a 4xx status, although the client's
 * request is not at fault.
 */
export function toReadError(label: string, error: unknown): Problem {
  return error instanceof Problem
    ? new Problem('source_unreadable', error.message, { hint: error.hint })
    : new Problem('source_unreadable', `Cannot read ${label}: ${describeCause(error)}.`, { cause: error });
}

/**
 * Returns the error for a save that could not create its lock or temporary files, which are in a hidden folder beside
 * the data file. Returns undefined if `error` has another cause.
 */
function explainUnwritableFolder(label: string, error: unknown): Problem | undefined {
  const { code, path = '' } = error as NodeJS.ErrnoException;
  if ((code !== 'EACCES' && code !== 'EROFS') || !path.includes(HIDDEN_FOLDER_NAME)) return undefined;
  const folder = path.slice(0, path.lastIndexOf(HIDDEN_FOLDER_NAME) - 1) || '/';
  const user = process.getuid ? `the user ${process.getuid()}` : 'this user';
  return new Problem(
    'save_failed',
    `Cannot save ${label}: ${user} may not write in the folder ${folder} or its ${HIDDEN_FOLDER_NAME} (${code}).`,
    {
      hint:
        'The server keeps a lock and a safe copy beside the file, so it must be able to write the folder too. ' +
        'Allow that, or start with --in-memory. In Docker, mount the folder and not the file, and run as its owner with --user.',
      cause: error,
    },
  );
}

function explainFileInUse(label: string, error: unknown): Problem | undefined {
  if (!mayBeInUse(error)) return undefined;
  const { code, path = 'it', dest = path } = error as NodeJS.ErrnoException & { dest?: string };
  const cause = `another program has ${dest} open${code === 'EBUSY' ? '' : ', or changing it is not permitted'}`;
  return new Problem('save_failed', `Cannot save ${label}: ${cause} (${code}).`, { hint: IN_USE_HINT, cause: error });
}

export function toSaveError(label: string, error: unknown): Error {
  if (error instanceof Problem || error instanceof StaleDataError) return error;
  return (
    explainUnwritableFolder(label, error) ??
    explainFileInUse(label, error) ??
    new Problem('save_failed', `Cannot save ${label}: ${describeCause(error)}.`, { cause: error })
  );
}
