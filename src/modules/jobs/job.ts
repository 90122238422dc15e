import { type ErrorCode, Problem } from '../../core/errors.js';
import { type JsonObject } from '../../core/json/value.js';
import type { Path } from '../../core/store/locate.js';
import { type Operation, pathOfAdded, type WriteResult } from '../../core/store/operation.js';
import type { Caller } from '../../data/caller.js';

export type JobOperation = Exclude<Operation, { kind: 'replaceAll' | 'rewrite' | 'transform' }>;

interface Accepted {
  readonly id: string;
  readonly caller: Caller;
}

interface Unfinished extends Accepted {
  /** Identifies the caller's password at the time the job was accepted. The job fails if the password changes. */
  readonly login?: string | undefined;
}

export interface WaitingJob extends Unfinished {
  readonly status: 'waiting';
  /** In milliseconds since 1970. */
  readonly dueAt: number;
  readonly operation: JobOperation;
}

interface RunningJob extends Unfinished {
  readonly status: 'running';
  /** A unique id for each attempt to run the job. */
  readonly run?: string;
  /** Kept only if replicas share the state. The write then stores a receipt, so a retry cannot apply it twice. */
  readonly operation?: JobOperation | undefined;
}

interface DoneJob extends Accepted {
  readonly status: 'done';
  /** The path in the data that the job wrote to. */
  readonly path: Path;
}

interface FailedJob extends Accepted {
  readonly status: 'failed';
  readonly error: {
    readonly code: ErrorCode;
    readonly status: number;
    readonly detail: string;
    readonly hint: string | undefined;
    readonly members?: JsonObject;
  };
}

/** The server state stores jobs unchanged, so this type is a file format. */
export type Job = WaitingJob | RunningJob | DoneJob | FailedJob;

export type OpenJob = WaitingJob | RunningJob;

export function placeOf(operation: JobOperation, result: WriteResult): Path {
  return pathOfAdded(result) ?? operation.path;
}

export function done({ id, caller }: Accepted, path: Path): Job {
  return { id, caller, status: 'done', path };
}

export function failed({ id, caller }: Accepted, { code, status, message: detail, hint, members }: Problem): Job {
  return { id, caller, status: 'failed', error: { code, status, detail, hint, members } };
}

export function failureOf({ error: { code, detail, status, hint, members } }: FailedJob): Problem {
  return new Problem(code, detail, { status, hint, members });
}

export function interrupted(job: Accepted): Job {
  const hint = 'Its write may or may not have been saved. Check the data before you send it again.';
  return failed(job, new Problem('job_interrupted', 'The job was interrupted by a crash of the server.', { hint }));
}
