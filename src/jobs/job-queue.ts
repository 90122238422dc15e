import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, Problem } from '../core/errors.js';
import type { Caller } from '../data/caller.js';
import type { Door } from '../data/door.js';
import type { Realm } from '../data/realm.js';
import type { Table } from '../data/server-state.js';
import type { Connections } from '../http/connections.js';
import type { Log } from '../http/log.js';
import { problemOf } from '../http/problems.js';
import { MOST_MS } from '../settings/kinds.js';
import type { Settings } from '../settings/settings.js';
import { done, failed, interrupted, type Job, type JobOperation, type WaitingJob } from './job.js';

const RETRY_MS = 1000;

/** Runs writes later, one at a time, in the order accepted. Each step of a job is saved before the next. */
export class JobQueue {
  readonly #table: Table<Job>;
  readonly #waiting = new Map<string, WaitingJob>();
  /** The oldest is first. */
  readonly #finished = new Set<string>();
  #beingAccepted = 0;
  #timer: NodeJS.Timeout | undefined;
  #running: Promise<void> | undefined;

  constructor(
    private readonly realm: Realm,
    private readonly door: Door,
    private readonly connections: Connections,
    private readonly log: Log,
    private readonly settings: Settings,
  ) {
    this.#table = realm.state.table('jobs');
    realm.ended.addEventListener('abort', () => clearTimeout(this.#timer));
  }

  /** Takes up the jobs that an earlier process has left. */
  async resume(): Promise<void> {
    for (const job of await this.#table.all()) {
      if (job.status === 'waiting') this.#waiting.set(job.id, job);
      else this.#finished.add(job.id);
      if (job.status === 'running') await this.#table.update(interrupted(job));
    }
    this.#schedule();
  }

  async stop(): Promise<void> {
    clearTimeout(this.#timer);
    await this.#running;
  }

  /** Resolves once the job will outlast a restart. */
  async accept(caller: Caller, operation: JobOperation): Promise<Job> {
    const { Limits, Jobs } = this.settings;
    if (this.#waiting.size + this.#beingAccepted >= Limits.Jobs) {
      throw new Problem('too_many_jobs', `${Limits.Jobs} jobs are waiting already.`, {
        hint: 'Try again later, or raise the setting Limits.Jobs.',
        headers: { 'Retry-After': String(Math.max(1, Math.ceil(Jobs.DelayMs / 1000))) },
      });
    }
    const job: WaitingJob = {
      id: randomUUID(),
      caller,
      status: 'waiting',
      dueAt: Date.now() + Jobs.DelayMs,
      operation,
    };
    this.#beingAccepted++;
    await this.#table.add(job).finally(() => this.#beingAccepted--);
    this.#waiting.set(job.id, job);
    this.#schedule();
    return job;
  }

  find(id: string): Promise<Job | undefined> {
    return this.#table.get(id);
  }

  /** Cancels a job that has not run, and forgets any. False if there was none. */
  async remove(id: string): Promise<boolean> {
    const existed = await this.#table.remove(id);
    this.#finished.delete(id);
    if (this.#waiting.delete(id)) this.#schedule();
    return existed;
  }

  #schedule(): void {
    clearTimeout(this.#timer);
    const [next] = this.#waiting.values();
    if (!next || this.#running || this.connections.stopping.aborted || this.realm.ended.aborted) return;
    const waitMs = next.dueAt - Date.now();
    if (waitMs > 0) this.#timer = setTimeout(() => this.#schedule(), Math.min(waitMs, MOST_MS));
    else {
      this.#running = this.#run(next).then(() => {
        this.#running = undefined;
        this.#schedule();
      });
    }
  }

  async #run(job: WaitingJob): Promise<void> {
    const { id, caller, operation } = job;
    // Marked first, so that no crash can make it run twice.
    const isStillWanted = await this.#record({ id, caller, status: 'running' });
    this.#waiting.delete(id);
    if (!isStillWanted) return;
    const outcome = await this.door.write(caller, operation).then(
      (result) => done(job, result),
      (error: unknown) => failed(job, problemOf(error, this.log, 'A job')),
    );
    const isFull = this.#finished.size >= this.settings.Limits.Jobs;
    const outdated = isFull ? [...this.#finished].slice(0, this.#finished.size - this.settings.Limits.Jobs + 1) : [];
    const [isKept] = await Promise.all([
      this.#record(outcome),
      Promise.allSettled(outdated.map((old) => this.remove(old))),
    ]);
    if (isKept) this.#finished.add(id);
  }

  /** Keeps trying while the state cannot be saved. False if the job was removed, or the server stops first. */
  async #record(job: Job): Promise<boolean> {
    for (let attempt = 0; ; attempt++) {
      try {
        return await this.#table.update(job);
      } catch (error) {
        if (attempt === 0) this.log.warn(`Jobs are held up. ${messageOf(error)}`);
        const isStopping = await sleep(RETRY_MS, false, { signal: this.connections.stopping }).catch(() => true);
        if (isStopping) return false;
      }
    }
  }
}
