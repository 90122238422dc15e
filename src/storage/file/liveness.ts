import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { getSystemErrorCode } from '../../core/errors.js';
import { getRealTime } from '../../core/real-time.js';
import { tryRemoveFile } from './durable-fs.js';
import { TEMPORARY_SUFFIX } from './state-folder.js';

// Checks whether the holder of a lock file is alive when its process id cannot be looked up, as in another container.
// The checking process creates an empty "probe" file beside the lock, and a live holder responds by touching the lock
// file. The holder touches it only on request, so that an idle server triggers no file watcher.

const PROBE_SUFFIX = `.probe${TEMPORARY_SUFFIX}`;
const PROBE_CHECK_MS = 500;
/** How long a holder may fail to touch the lock before it counts as dead. */
const PROBE_TIMEOUT_MS = 2500;
const POLL_MS = 50;
/**
 * How long a holder is remembered as dead. One process may have left many locks, and a start should wait for the probe
 * timeout only once.
 */
const DEAD_HOLDER_CACHE_MS = 10_000;

let lastDeadHolder: { holder: string; detectedAt: number } | undefined;

function readTouchTime(lockPath: string): number | undefined {
  return statSync(lockPath, { throwIfNoEntry: false })?.mtimeMs;
}

/** Responds to probes while `isHeld` returns true. Returns a function that stops responding. */
export function startProbeResponder(lockPath: string, isHeld: () => boolean): () => void {
  const folder = dirname(lockPath);
  const timer = setInterval(() => {
    try {
      const probes = readdirSync(folder).filter((name) => name.endsWith(PROBE_SUFFIX));
      if (probes.length === 0 || !isHeld()) return;
      utimesSync(lockPath, new Date(), new Date());
      // Remove the probes. One that a killed process has left would otherwise cause a touch at every check.
      for (const name of probes) rmSync(join(folder, name), { force: true });
    } catch {
      // The folder was deleted, or a probe is still open. The next check tries again.
    }
  }, PROBE_CHECK_MS).unref();
  return () => clearInterval(timer);
}

/**
 * Waits for the holder to touch the lock file. Omit `sendProbe` for a holder that touches the file without being asked.
 * The timeout then counts from its last touch.
 */
async function waitForTouch(lockPath: string, sendProbe?: () => void): Promise<'touched' | 'removed' | 'timed-out'> {
  const firstTouchTime = readTouchTime(lockPath);
  if (firstTouchTime === undefined) return 'removed';
  sendProbe?.();
  const waitingSince = sendProbe ? getRealTime() : Math.min(firstTouchTime, getRealTime());
  while (getRealTime() < waitingSince + PROBE_TIMEOUT_MS) {
    await sleep(POLL_MS);
    const latestTouchTime = readTouchTime(lockPath);
    if (latestTouchTime !== firstTouchTime) return latestTouchTime === undefined ? 'removed' : 'touched';
    // File times can be so coarse that the first touch changed nothing, so the probe is sent again.
    sendProbe?.();
  }
  return 'timed-out';
}

/**
 * Checks whether the holder of a lock file in the older format, version 1, is alive (see `LOCK_VERSION` in `lock.ts`).
 * Such a holder touches the file twice a second, without a probe.
 */
export async function hasHeartbeat(lockPath: string): Promise<boolean> {
  return (await waitForTouch(lockPath)) === 'touched';
}

/** Checks whether the lock holder is alive. `holder` is a string that identifies its process. */
export async function respondsToProbe(lockPath: string, holder: string): Promise<boolean> {
  if (lastDeadHolder?.holder === holder && getRealTime() - lastDeadHolder.detectedAt < DEAD_HOLDER_CACHE_MS)
    return false;
  const probe = join(dirname(lockPath), randomUUID() + PROBE_SUFFIX);
  const sendProbe = (): void => {
    try {
      if (!existsSync(probe)) writeFileSync(probe, '');
    } catch (error) {
      // The holder has just stopped, and removed the folder.
      if (getSystemErrorCode(error) !== 'ENOENT') throw error;
    }
  };
  try {
    const outcome = await waitForTouch(lockPath, sendProbe);
    if (outcome === 'timed-out') lastDeadHolder = { holder, detectedAt: getRealTime() };
    return outcome === 'touched';
  } finally {
    await tryRemoveFile(probe);
  }
}
