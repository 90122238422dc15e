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
  /** Stands for the caller's password when the job was accepted. The job fails if that has changed. */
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
  /** Tells one run from the next. */
  readonly run?: string;
  /** Kept where the write leaves a receipt, and so can be tried again without happening twice. */
  readonly operation?: JobOperation | undefined;
}

interface DoneJob extends Accepted {
  readonly status: 'done';
  /** Where in the data the write took place. */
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

/** The server state keeps these as they are, so their form is a file format. */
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
