import { randomUUID } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { threadId } from 'node:worker_threads';
import { getSystemErrorCode, Problem } from '../../core/errors.js';
import { retryWhileInUse, retryWhileInUseSync, sleepSync } from '../../core/file-retry.js';
import { getRealTime } from '../../core/real-time.js';
import type { StateFolderInfo } from '../source.js';
import { hasHeartbeat, respondsToProbe, startProbeResponder } from './liveness.js';
import { getOwnIdentity, isRunning, isThisProcess, type ProcessIdentity } from './process-identity.js';
import type { StateFolder } from './state-folder.js';

/**
 * The format version of the lock file. To show that it is alive, a version 1 holder touches the file periodically. From
 * version 2 on, the holder touches it only when another process asks (see `liveness.ts`).
 */
const LOCK_VERSION = 2;
const MAX_ATTEMPTS = 5;
const MAX_WAIT_MS = 10_000;
/** `acquireSync` blocks a process that has other work to do, so it gives up sooner. */
const MAX_SYNC_WAIT_MS = 2000;
const WAIT_POLL_MS = 10;

function createLockText(): string {
  return `${JSON.stringify({ version: LOCK_VERSION, ...getOwnIdentity(), threadId, token: randomUUID() })}\n`;
}

/** Parses the lock file's text, which identifies the process that holds the lock. Invalid text gives `{}`. */
function parseHolder(text: string): Partial<ProcessIdentity & { version: number; threadId: number }> {
  try {
    return { ...JSON.parse(text) };
  } catch {
    return {};
  }
}

/** EEXIST: another process has the lock. ENOENT: a server that was stopping has just removed the folder. */
function isContention(error: unknown): boolean {
  return ['EEXIST', 'ENOENT'].includes(getSystemErrorCode(error) ?? '');
}

/**
 * A lock file that excludes other writers. Another process can delete or take over the file, so check `isHeld` before
 * relying on it.
 */
export class Lock {
  readonly #path: string;
  /** What this instance wrote to the lock file. Undefined until it has acquired the lock. */
  #ownText: string | undefined;
  #stopProbeResponder: (() => void) | undefined;

  constructor(
    private readonly folder: StateFolder,
    /** The name of the locked data file or folder in error messages. */
    private readonly label: string,
  ) {
    this.#path = folder.getPath('lock');
  }

  get folderInfo(): StateFolderInfo {
    return { path: this.folder.path, isLocked: this.isHeld() };
  }

  /** Reads the lock file, because the folder may have been deleted or the lock taken over. */
  isHeld(): boolean {
    return this.#ownText !== undefined && this.#read() === this.#ownText;
  }

  /** Whether there is a lock file that this instance did not write, as after another process has taken the lock. */
  isTakenOver(): boolean {
    const text = this.#read();
    return text !== undefined && text !== this.#ownText;
  }

  /**
   * Acquires the lock, and replaces the lock file of a dead process. Throws `source_locked` if a live process has it.
   */
  async acquire(): Promise<void> {
    const text = createLockText();
    // `retryWhileInUse` is for Windows, where a removed file's name is unusable until its last reader has closed it.
    for (let attempt = 1; !(await retryWhileInUse(() => this.#tryCreate(text, attempt === MAX_ATTEMPTS))); attempt++)
      await this.#removeIfAbandoned();
    this.#ownText = text;
    this.#stopProbeResponder ??= startProbeResponder(this.#path, () => this.isHeld());
    this.folder.removeTemporaries();
  }

  /**
   * Retries until the lock is free. Use it where other processes hold the lock only while they save. Throws after
   * `MAX_WAIT_MS`.
   */
  async acquireWithRetry(): Promise<void> {
    for (const giveUpAt = getRealTime() + MAX_WAIT_MS; ; await sleep(1 + Math.random() * WAIT_POLL_MS)) {
      try {
        return await this.acquire();
      } catch (error) {
        const isContended = error instanceof Problem || isContention(error);
        if (!isContended || getRealTime() > giveUpAt) throw error;
      }
    }
  }

  /**
   * Acquires the lock synchronously while the process exits. If an unfinished save of this process holds the lock, the
   * lock is taken from that save. In any other case, this returns false at once if `waitsForOthers` is false, and
   * otherwise blocks until the lock is free. It throws after `MAX_WAIT_MS`.
   */
  acquireAtExit(waitsForOthers: boolean): boolean {
    const text = createLockText();
    for (const giveUpAt = getRealTime() + MAX_WAIT_MS; ; sleepSync(WAIT_POLL_MS)) {
      const holder = parseHolder(this.#read() ?? '');
      const isHeldByThisProcess = isThisProcess(holder);
      if (!isHeldByThisProcess && !waitsForOthers) return false;
      if (isHeldByThisProcess || isRunning(holder) === false) retryWhileInUseSync(() => this.#remove());
      if (retryWhileInUseSync(() => this.#tryCreate(text, getRealTime() > giveUpAt))) break;
    }
    this.#ownText = text;
    this.folder.removeTemporaries();
    return true;
  }

  /**
   * Blocks until this thread has the lock, and returns false if that takes too long. If a paused asynchronous save of
   * this thread holds the lock, this returns true and leaves the lock file alone. That save cannot run during the
   * caller's synchronous work, and will notice afterwards that the data file has changed.
   */
  acquireSync(): boolean {
    const text = createLockText();
    for (
      const giveUpAt = getRealTime() + MAX_SYNC_WAIT_MS;
      getRealTime() < giveUpAt;
      sleepSync(1 + Math.random() * WAIT_POLL_MS)
    ) {
      const holderText = this.#read();
      const holder = parseHolder(holderText ?? '');
      if (isThisProcess(holder) && holder.threadId === threadId) return true;
      if (isRunning(holder) === false && this.#read() === holderText) retryWhileInUseSync(() => this.#remove());
      if (!retryWhileInUseSync(() => this.#tryCreate(text, false))) continue;
      this.#ownText = text;
      return true;
    }
    return false;
  }

  /**
   * Like `acquire`, but throws only if another process holds the lock. Any other error, such as a read-only folder, is
   * returned, because the data can still be read. Returns undefined on success.
   */
  async acquireOrReturnError(): Promise<unknown> {
    try {
      if (!this.isHeld()) await this.acquire();
      return undefined;
    } catch (error) {
      if (error instanceof Problem) throw error;
      return error;
    }
  }

  release(): void {
    this.#stopProbeResponder?.();
    this.#stopProbeResponder = undefined;
    if (!this.isHeld()) return;
    this.folder.removeTemporaries();
    try {
      retryWhileInUseSync(() => this.#remove());
    } catch {
      // A lock file that stays behind does no harm. The next server takes it over once this process has ended.
    }
    this.folder.removeIfEmpty();
  }

  /** Returns false if the lock is not free, except on the last attempt, which throws. */
  #tryCreate(text: string, isLastAttempt: boolean): boolean {
    try {
      this.folder.create();
      writeFileSync(this.#path, text, { flag: 'wx' });
      return true;
    } catch (error) {
      if (isContention(error) && !isLastAttempt) return false;
      throw error;
    }
  }

  #read(): string | undefined {
    try {
      return readFileSync(this.#path, 'utf8');
    } catch {
      return undefined;
    }
  }

  #remove(): void {
    rmSync(this.#path, { force: true });
  }

  async #removeIfAbandoned(): Promise<void> {
    const text = this.#read();
    if (text === undefined) return;
    // If the file is this instance's own lock, which `isHeld` failed to read a moment ago, just replace it.
    if (text !== this.#ownText && (await this.#isHolderAlive(text))) {
      const { pid = 'unknown' } = parseHolder(this.#read() ?? text);
      throw new Problem('source_locked', `${this.label} is in use by process ${pid}.`, {
        hint: 'Stop that server, or start this one with --read-only or --in-memory.',
      });
    }
    await retryWhileInUse(() => {
      if (this.#read() === text) this.#remove();
    });
  }

  #isHolderAlive(text: string): boolean | Promise<boolean> {
    const holder = parseHolder(text);
    const { version = 1, scope, pid, startedAt } = holder;
    return (
      isRunning(holder) ??
      (version < LOCK_VERSION ? hasHeartbeat(this.#path) : respondsToProbe(this.#path, `${scope} ${pid} ${startedAt}`))
    );
  }
}
