import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { getErrorMessage, Problem } from '../../core/errors.js';
import type { Json } from '../../core/json/value.js';
import type { Path } from '../../core/store/locate.js';
import { UnreachableError } from '../../core/store/storage.js';
import type { Caller } from '../../data/caller.js';
import type { DataScope } from '../../data/data-scope.js';
import type { DataService } from '../../data/data.service.js';
import type { Table } from '../../data/server-state.js';
import type { UploadService } from '../../data/uploads/upload.service.js';
import type { Authenticator } from '../../http/authenticator.js';
import type { Connections } from '../../http/connections.js';
import type { Log } from '../../http/logging/log.js';
import { errorToProblem } from '../../http/reply/problems.js';
import { MAX_TIMER_MS } from '../../settings/schema-builders.js';
import type { Settings } from '../../settings/settings.js';
import {
  getWrittenPath,
  type Job,
  type JobOperation,
  toDoneJob,
  toFailedJob,
  toInterruptedJob,
  type UnfinishedJob,
} from './job.js';

const RETRY_MS = 1000;
/**
 * After this time, a replica takes over a running job, because the replica that started it may have crashed. If both
 * run the job, the write is still applied only once: it commits a `Receipt`, a record keyed by the job's id.
 */
const TAKE_OVER_MS = 3000;

/** Runs writes in the background, one at a time and oldest first. Every change of a job's status is saved. */
export class JobQueue {
  readonly #table: Table<Job>;
  /**
   * Both `#unfinishedJobs` and `#finishedIds` are ordered oldest first. For a running job, `dueAt` is the time at which
   * this replica may take it over.
   */
  readonly #unfinishedJobs = new Map<string, { readonly job: UnfinishedJob; readonly dueAt: number }>();
  readonly #finishedIds = new Set<string>();
  /** The number of new jobs being saved. They count towards `Limits.Jobs`, but are not in `#unfinishedJobs` yet. */
  #savingJobCount = 0;
  #timer: NodeJS.Timeout | undefined;
  #currentRun: Promise<void> | undefined;

  constructor(
    private readonly dataScope: DataScope,
    private readonly dataService: DataService,
    private readonly uploadService: UploadService,
    private readonly authenticator: Authenticator,
    private readonly connections: Connections,
    private readonly log: Log,
    private readonly settings: Settings,
  ) {
    this.#table = dataScope.state.table('jobs');
    this.#table.watch((id, job) => this.#onJobChanged(id, job));
    dataScope.ended.addEventListener('abort', () => clearTimeout(this.#timer));
  }

  /**
   * Marks the jobs that an earlier process was running as interrupted. A running job that still has its `operation` is
   * left alone, because it can be retried safely.
   */
  async failInterruptedJobs(): Promise<void> {
    for (const job of await this.#table.all())
      if (job.status === 'running' && !job.operation) await this.#table.update(toInterruptedJob(job));
  }

  async stop(): Promise<void> {
    clearTimeout(this.#timer);
    await this.#currentRun;
  }

  /** Queues a write as a job. Resolves once the job is saved, so that it survives a restart. */
  async enqueue(caller: Caller, operation: JobOperation): Promise<Job> {
    const { Limits, Jobs } = this.settings;
    const login = await this.authenticator.getLoginFingerprint(caller);
    const isFull = (): boolean => this.#unfinishedJobs.size + this.#savingJobCount >= Limits.Jobs;
    // Another replica may have run or cancelled jobs since the last refresh.
    if (isFull()) await this.dataScope.state.refresh();
    if (isFull()) {
      throw new Problem('too_many_jobs', `${Limits.Jobs} jobs are waiting already.`, {
        hint: 'Try again later, or raise the setting Limits.Jobs.',
        headers: { 'Retry-After': String(Math.max(1, Math.ceil(Jobs.DelayMs / 1000))) },
      });
    }
    const dueAt = Date.now() + Jobs.DelayMs;
    const job: Job = { id: randomUUID(), caller, login, status: 'waiting', dueAt, operation };
    this.#savingJobCount++;
    await this.#table.add(job).finally(() => this.#savingJobCount--);
    return job;
  }

  find(id: string): Promise<Job | undefined> {
    return this.#table.get(id);
  }

  /** Deletes a job, which cancels it if it has not run yet. Returns false if the job does not exist. */
  remove(id: string): Promise<boolean> {
    return this.#table.remove(id);
  }

  #onJobChanged(id: string, job: Job | undefined): void {
    if (job?.status === 'waiting') this.#unfinishedJobs.set(id, { job, dueAt: job.dueAt });
    else if (job?.status === 'running') this.#unfinishedJobs.set(id, { job, dueAt: Date.now() + TAKE_OVER_MS });
    else {
      this.#unfinishedJobs.delete(id);
      if (job) this.#finishedIds.add(id);
      else this.#finishedIds.delete(id);
    }
    this.#schedule();
  }

  /**
   * Runs the oldest unfinished job if it is due, or else sets a timer for it. Does nothing while a job is running here.
   */
  #schedule(): void {
    clearTimeout(this.#timer);
    const [next] = this.#unfinishedJobs.values();
    const isStopped = this.connections.stopping.aborted || this.dataScope.ended.aborted;
    // A read-only replica leaves the jobs to the others.
    if (!next?.job.operation || this.#currentRun || isStopped || this.settings.Api.ReadOnly) return;
    const waitMs = next.dueAt - Date.now();
    if (waitMs > 0) this.#timer = setTimeout(() => this.#schedule(), Math.min(waitMs, MAX_TIMER_MS));
    else {
      // Uploads that nothing refers to get deleted. Only the operation refers to this job's uploads, and the saved
      // record of a running job may omit the operation, so protect the files until the job ends.
      const releaseUploads = this.uploadService.protectReferencedFiles(next.job.operation as unknown as Json);
      this.#currentRun = this.#run(next.job, next.job.operation).then(() => {
        releaseUploads();
        this.#currentRun = undefined;
        this.#schedule();
      });
    }
  }

  async #run(job: UnfinishedJob, operation: JobOperation): Promise<void> {
    const { id, caller, login } = job;
    // A retry is safe only if the write commits a `Receipt`, which it does only if replicas share the server state.
    const retryableOperation = this.dataScope.state.isShared ? operation : undefined;
    // `run` identifies this attempt, so that a later update fails if another replica has taken the job over.
    const running: Job = { id, caller, login, status: 'running', run: randomUUID(), operation: retryableOperation };
    // Mark the job as running first, so that only one replica claims it, and a crash leaves a record that it has
    // started.
    if (!(await this.#runWithRetry(() => this.#table.update(running, job)))) return;
    const outcome = await this.#runWithRetry(() => this.#execute(job, operation));
    if (!outcome) return;
    // At most `Limits.Jobs` finished jobs are stored, including this one, so remove the oldest.
    const excess = this.#finishedIds.size + 1 - this.settings.Limits.Jobs;
    const outdatedIds = excess > 0 ? [...this.#finishedIds].slice(0, excess) : [];
    // Save a failure only if no other replica has taken over the job, because that replica may still succeed.
    const expectedJob = outcome.status === 'failed' ? running : undefined;
    await Promise.all([
      this.#runWithRetry(() => this.#table.update(outcome, expectedJob)),
      Promise.allSettled(outdatedIds.map((outdatedId) => this.remove(outdatedId))),
    ]);
  }

  /**
   * Runs the write, and returns the done or failed job. Throws if the storage is unreachable, because it is then
   * unknown whether the write was saved.
   */
  async #execute(job: UnfinishedJob, operation: JobOperation): Promise<Job> {
    const { id, caller, login } = job;
    try {
      if (login !== undefined) await this.authenticator.requireCurrentLogin(caller, login);
      // The callback builds the write's `Receipt`, which `findReceipt` looks up below.
      const result = await this.dataService.write(caller, operation, (written) => ({
        key: id,
        value: getWrittenPath(operation, written),
      }));
      return toDoneJob(job, getWrittenPath(operation, result));
    } catch (error) {
      if (error instanceof UnreachableError) throw error;
      // Another replica may have applied the write already, and saved a `Receipt` with the written path.
      const writtenPath = this.dataScope.state.isShared && (await this.dataService.findReceipt(caller, id));
      if (writtenPath) return toDoneJob(job, writtenPath as Path);
      return toFailedJob(job, errorToProblem(error, this.log, 'A job'));
    }
  }

  /** Retries a step until it succeeds. Returns undefined if the server stops first. */
  async #runWithRetry<T>(step: () => Promise<T>): Promise<T | undefined> {
    for (let attempt = 0; ; attempt++) {
      try {
        return await step();
      } catch (error) {
        if (attempt === 0) this.log.warn(`Jobs are held up. ${getErrorMessage(error)}`);
        const isStopping = await sleep(RETRY_MS, false, { signal: this.connections.stopping }).catch(() => true);
        if (isStopping) return undefined;
      }
    }
  }
}
