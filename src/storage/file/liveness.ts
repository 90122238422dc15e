import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCodeOf } from '../../core/errors.js';
import { discard } from './durable.js';
import { TEMPORARY } from './state-folder.js';

// If a lock holder cannot be looked up by its process id, it shows that it is alive by touching the lock file. It does
// so only when a probe file appears beside the lock, so that an idle server triggers no file watcher.

const PROBE_SUFFIX = `.probe${TEMPORARY}`;
const PROBE_CHECK_MS = 500;
/** How long a holder may fail to touch the lock before it counts as dead. */
const MAX_SILENCE_MS = 2500;
const POLL_MS = 50;
/** How long a holder is remembered as dead. It may have left many locks, and a start should wait only once. */
const VERDICT_LIFETIME_MS = 10_000;

let lastSilent: { holder: string; at: number } | undefined;

function readTouchTime(lockPath: string): number | undefined {
  return statSync(lockPath, { throwIfNoEntry: false })?.mtimeMs;
}

/** Responds to probes while `isHeld` returns true. Returns a function that stops responding. */
export function answerProbes(lockPath: string, isHeld: () => boolean): () => void {
  const folder = dirname(lockPath);
  const timer = setInterval(() => {
    try {
      const probes = readdirSync(folder).filter((name) => name.endsWith(PROBE_SUFFIX));
      if (probes.length === 0 || !isHeld()) return;
      utimesSync(lockPath, new Date(), new Date());
      // Otherwise the probe of a killed process would cause a touch at every check.
      for (const name of probes) rmSync(join(folder, name), { force: true });
    } catch {
      // The folder was deleted, or a probe is still open. The next check tries again.
    }
  }, PROBE_CHECK_MS).unref();
  return () => clearInterval(timer);
}

/** Resolves to `gone` if the lock is released meanwhile. */
async function waitForTouch(lockPath: string, ask?: () => void): Promise<'touched' | 'gone' | 'silent'> {
  const first = readTouchTime(lockPath);
  if (first === undefined) return 'gone';
  ask?.();
  const silentSince = ask ? Date.now() : Math.min(first, Date.now());
  while (Date.now() < silentSince + MAX_SILENCE_MS) {
    await sleep(POLL_MS);
    const latest = readTouchTime(lockPath);
    if (latest !== first) return latest === undefined ? 'gone' : 'touched';
    // File times can be so coarse that the first touch changed nothing, so the probe is sent again.
    ask?.();
  }
  return 'silent';
}

/** Checks a lock of format version 1, whose holder touches it twice a second without a probe. */
export async function hasHeartbeat(lockPath: string): Promise<boolean> {
  return (await waitForTouch(lockPath)) === 'touched';
}

/** Checks whether the lock holder is alive. `holder` is a string that identifies its process. */
export async function respondsToProbe(lockPath: string, holder: string): Promise<boolean> {
  if (lastSilent?.holder === holder && Date.now() - lastSilent.at < VERDICT_LIFETIME_MS) return false;
  const probe = join(dirname(lockPath), randomUUID() + PROBE_SUFFIX);
  const ask = (): void => {
    try {
      if (!existsSync(probe)) writeFileSync(probe, '');
    } catch (error) {
      // The holder has just stopped, and removed the folder.
      if (systemCodeOf(error) !== 'ENOENT') throw error;
    }
  };
  try {
    const outcome = await waitForTouch(lockPath, ask);
    if (outcome === 'silent') lastSilent = { holder, at: Date.now() };
    return outcome === 'touched';
  } finally {
    await discard(probe);
  }
}
