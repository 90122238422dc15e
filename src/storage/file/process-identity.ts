import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { getSystemErrorCode } from '../../core/errors.js';

/** Distinguishes a process from a later one that reuses its id. */
export interface ProcessIdentity {
  readonly pid: number;
  /** Where the id is valid: the host name, the boot id and the PID namespace. It is not a data scope. */
  readonly scope: string;
  /** The process's start time, in clock ticks since boot. Null where the system has no `/proc`. */
  readonly startedAt: string | null;
}

function tryRead(read: () => string): string | null {
  try {
    return read().trim();
  } catch {
    return null;
  }
}

/**
 * Reads the state (field 3) and the start time (field 22) of proc_pid_stat(5). The regular expression skips fields 1
 * and 2, because field 2, the command, may contain spaces and parentheses.
 */
function readProcessStatus(pid: number | 'self'): { state: string | undefined; startedAt: string | null } {
  const fields = tryRead(() => readFileSync(`/proc/${pid}/stat`, 'utf8'))
    ?.replace(/^.*\) /s, '')
    .split(' ');
  return { state: fields?.[0], startedAt: fields?.[19] ?? null };
}

export function getOwnIdentity(): ProcessIdentity {
  const bootId = tryRead(() => readFileSync('/proc/sys/kernel/random/boot_id', 'utf8'));
  const pidNamespace = tryRead(() => readlinkSync('/proc/self/ns/pid'));
  return {
    pid: process.pid,
    scope: [hostname(), bootId, pidNamespace].join(' '),
    startedAt: readProcessStatus('self').startedAt,
  };
}

/** Whether the identity is that of this process. Without `/proc`, a dead process that had the same id matches too. */
export function isThisProcess({ pid, scope, startedAt }: Partial<ProcessIdentity>): boolean {
  const current = getOwnIdentity();
  return pid === current.pid && scope === current.scope && startedAt === current.startedAt;
}

/** Whether the process is running. Returns undefined if there is no way to tell, as for a process on another host. */
export function isRunning({ pid, scope, startedAt }: Partial<ProcessIdentity>): boolean | undefined {
  if (scope !== getOwnIdentity().scope || !pid || !Number.isInteger(pid) || pid < 0) return undefined;
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (getSystemErrorCode(error) === 'ESRCH') return false;
  }
  // A container may see its host's /proc, in which the same ids belong to other processes.
  if (tryRead(() => readlinkSync('/proc/self')) !== String(process.pid)) return undefined;
  const status = readProcessStatus(pid);
  // The state `Z` is a zombie: a process that has already exited.
  return status.startedAt === null ? undefined : status.startedAt === startedAt && status.state !== 'Z';
}
