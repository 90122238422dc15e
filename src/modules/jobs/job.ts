import { type ErrorCode, Problem } from '../../core/errors.js';
import type { JsonObject } from '../../core/json/value.js';
import type { Path } from '../../core/store/locate.js';
import { type Operation, getAddedPath, type WriteResult } from '../../core/store/operation.js';
import type { Caller } from '../../data/caller.js';

/** The kinds of write that a REST request can queue as a job. */
export type JobOperation = Exclude<
  Operation,
  { kind: 'bulkAdd' | 'replaceAll' | 'rewrite' | 'transaction' | 'transform' }
>;

interface BaseJob {
  readonly id: string;
  readonly caller: Caller;
}

interface UnfinishedJobBase extends BaseJob {
  /** A fingerprint of the caller's password when the job was queued. The job fails if the password changes. */
  readonly login?: string | undefined;
}

interface WaitingJob extends UnfinishedJobBase {
  readonly status: 'waiting';
  /** In milliseconds since 1970. */
  readonly dueAt: number;
  readonly operation: JobOperation;
}

interface RunningJob extends UnfinishedJobBase {
  readonly status: 'running';
  /**
   * A unique id for each attempt to run the job. It changes the record when another replica takes the job over, so a
   * conditional update can detect the takeover.
   */
  readonly run?: string;
  /**
   * The write, for a retry after a crash. It is stored only if replicas share the server state, because only then does
   * the write commit a `Receipt`, the record that stops a retry from applying the write twice.
   */
  readonly operation?: JobOperation | undefined;
}

interface DoneJob extends BaseJob {
  readonly status: 'done';
  /** The path in the data that the job wrote to. */
  readonly path: Path;
}

interface FailedJob extends BaseJob {
  readonly status: 'failed';
  readonly error: {
    readonly code: ErrorCode;
    readonly status: number;
    readonly detail: string;
    readonly hint: string | undefined;
    readonly members?: JsonObject;
  };
}

/** Jobs are saved in the server state exactly in this form, so a change to this type changes a file format. */
export type Job = UnfinishedJob | DoneJob | FailedJob;

export type UnfinishedJob = WaitingJob | RunningJob;

/** Returns the path of the item that the write added. For any other write, returns the operation's own path. */
export function getWrittenPath(operation: JobOperation, result: WriteResult): Path {
  return getAddedPath(result) ?? operation.path;
}

export function toDoneJob({ id, caller }: BaseJob, path: Path): Job {
  return { id, caller, status: 'done', path };
}

export function toFailedJob({ id, caller }: BaseJob, { code, status, message: detail, hint, members }: Problem): Job {
  return { id, caller, status: 'failed', error: { code, status, detail, hint, members } };
}

export function getJobProblem({ error: { code, detail, status, hint, members } }: FailedJob): Problem {
  return new Problem(code, detail, { status, hint, members });
}

export function toInterruptedJob(job: BaseJob): Job {
  const hint = 'Its write may or may not have been saved. Check the data before you send it again.';
  const error = new Problem('job_interrupted', 'The job was interrupted by a crash of the server.', { hint });
  return toFailedJob(job, error);
}
