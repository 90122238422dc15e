import { randomUUID } from 'node:crypto';
import { readFileSync, rmSync, statSync, utimes, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Problem, systemCodeOf } from '../../core/errors.js';
import type { StatePlace } from '../source.js';
import { isRunning, ownIdentity, type ProcessIdentity } from './process-identity.js';
import type { StateFolder } from './state-folder.js';

const LOCK_VERSION = 1;
const HEARTBEAT_MS = 500;
/** How long a holder that cannot be looked up may be silent before it counts as dead. */
const SILENCE_MS = 2500;
const POLL_MS = 50;
const MOST_ATTEMPTS = 5;
const LONGEST_TURN_MS = 10_000;
const TURN_POLL_MS = 10;

function newLockText(): string {
  return `${JSON.stringify({ version: LOCK_VERSION, ...ownIdentity(), token: randomUUID() })}\n`;
}

function holderIn(text: string): Partial<ProcessIdentity> {
  try {
    return { ...JSON.parse(text) };
  } catch {
    return {};
  }
}

/**
 * Keeps a second writer away. A holder in another container or on another host cannot be looked
 * up by its process id, so it shows that it lives by touching the lock.
 */
export class Lock {
  readonly #path: string;
  #text: string | undefined;
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(
    private readonly folder: StateFolder,
    private readonly label: string,
  ) {
    this.#path = folder.file('lock');
  }

  get place(): StatePlace {
    return { path: this.folder.path, isLocked: this.isHeld() };
  }

  /** Asks the disk, since the folder may have been deleted or the lock taken over. */
  isHeld(): boolean {
    return this.#text !== undefined && this.#read() === this.#text;
  }

  async acquire(): Promise<void> {
    const text = newLockText();
    for (let attempt = 1; !this.#create(text, attempt === MOST_ATTEMPTS); attempt++) await this.#removeIfAbandoned();
    this.#text = text;
    this.#heartbeat ??= setInterval(() => utimes(this.#path, new Date(), new Date(), () => {}), HEARTBEAT_MS).unref();
    this.folder.removeTemporaries();
  }

  /** Waits for a holder that locks only while it saves. */
  async acquireInTurn(): Promise<void> {
    for (const end = Date.now() + LONGEST_TURN_MS; ; await sleep(1 + Math.random() * TURN_POLL_MS)) {
      try {
        return await this.acquire();
      } catch (error) {
        const isContended = error instanceof Problem || ['EEXIST', 'ENOENT'].includes(systemCodeOf(error) ?? '');
        if (!isContended || Date.now() > end) throw error;
      }
    }
  }

  /** Takes over from this process's own unfinished save. Else, if it is `needed`, blocks until it is this one's turn. */
  acquireAtExit(isNeeded: boolean): boolean {
    const text = newLockText();
    for (
      const end = Date.now() + LONGEST_TURN_MS;
      ;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, TURN_POLL_MS)
    ) {
      const holder = holderIn(this.#read() ?? '');
      const isOwn = holder.pid === process.pid && isRunning(holder) !== undefined;
      if (!isOwn && !isNeeded) return false;
      if (isOwn || isRunning(holder) === false) rmSync(this.#path, { force: true });
      if (this.#create(text, Date.now() > end)) break;
    }
    this.#text = text;
    this.folder.removeTemporaries();
    return true;
  }

  /** A folder that cannot be written still serves reads, so only another holder is an error. Gives any other cause. */
  async acquireIfWritable(): Promise<unknown> {
    try {
      if (!this.isHeld()) await this.acquire();
      return undefined;
    } catch (error) {
      if (error instanceof Problem) throw error;
      return error;
    }
  }

  release(): void {
    clearInterval(this.#heartbeat);
    this.#heartbeat = undefined;
    if (!this.isHeld()) return;
    try {
      rmSync(this.#path, { force: true });
    } catch {
      // The data is safe, and the next server takes over the lock of a process that has ended.
    }
    this.folder.removeIfEmpty();
  }

  #create(text: string, isLastAttempt: boolean): boolean {
    try {
      this.folder.create();
      writeFileSync(this.#path, text, { flag: 'wx' });
      return true;
    } catch (error) {
      // ENOENT: a server that was stopping has just removed the folder.
      const isContended = systemCodeOf(error) === 'EEXIST' || systemCodeOf(error) === 'ENOENT';
      if (isContended && !isLastAttempt) return false;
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

  async #removeIfAbandoned(): Promise<void> {
    const text = this.#read();
    if (text === undefined) return;
    // It may be this very lock, which could not be read a moment ago.
    if (text === this.#text) return rmSync(this.#path, { force: true });
    if (isRunning(holderIn(text)) ?? (await this.#hasHeartbeat())) {
      const { pid = 'unknown' } = holderIn(this.#read() ?? text);
      throw new Problem('source_locked', `${this.label} is in use by process ${pid}.`, {
        hint: 'Stop that server, or start this one with --read-only or --in-memory.',
      });
    }
    if (this.#read() === text) rmSync(this.#path, { force: true });
  }

  async #hasHeartbeat(): Promise<boolean> {
    const touchedAt = (): number | undefined => statSync(this.#path, { throwIfNoEntry: false })?.mtimeMs;
    const first = touchedAt() ?? 0;
    for (const end = Math.min(first, Date.now()) + SILENCE_MS; Date.now() < end;) {
      await sleep(POLL_MS);
      const latest = touchedAt();
      if (latest !== first) return latest !== undefined;
    }
    return false;
  }
}
