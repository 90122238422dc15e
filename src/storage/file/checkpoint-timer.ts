/** A checkpoint runs once there has been no write for this long. */
const IDLE_MS = 600;
/** If the writes never pause, a checkpoint runs after this long, unless the ratio below requires a longer wait. */
const DEADLINE_MS = 5000;
/** Under constant load, the wait between checkpoints is at least this many times the duration of the last one. */
const WAIT_TO_DURATION_RATIO = 10;

/**
 * Schedules checkpoints, which write the journal's changes into the data file. A checkpoint runs after a pause in the
 * writes, or at a deadline if there is no pause.
 */
export class CheckpointTimer {
  #idleTimer: NodeJS.Timeout | undefined;
  #deadlineTimer: NodeJS.Timeout | undefined;
  #runningCheckpoint: Promise<void> | undefined;
  /** True if a timer fired while a checkpoint was running. */
  #isDueAgain = false;
  #isStopped = false;
  #isFailing = false;
  #lastDurationMs = 0;

  /** A failed checkpoint is retried at each deadline. Only the first failure in a row is reported. */
  constructor(
    private readonly checkpoint: () => Promise<void>,
    private readonly reportFailure: (error: unknown) => void,
  ) {}

  /**
   * Schedules a checkpoint for the next pause in the writes. Each call restarts the idle timer, but not the deadline.
   */
  schedule(): void {
    if (this.#isStopped) return;
    this.#idleTimer = this.#idleTimer?.refresh() ?? setTimeout(() => this.#run(), IDLE_MS).unref();
    this.#setDeadline();
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    clearTimeout(this.#idleTimer);
    clearTimeout(this.#deadlineTimer);
    await this.#runningCheckpoint;
  }

  #setDeadline(): void {
    const waitMs = Math.max(DEADLINE_MS, this.#lastDurationMs * WAIT_TO_DURATION_RATIO);
    this.#deadlineTimer ??= setTimeout(() => this.#run(), waitMs).unref();
  }

  #run(): void {
    clearTimeout(this.#deadlineTimer);
    this.#deadlineTimer = undefined;
    this.#isDueAgain = this.#runningCheckpoint !== undefined;
    this.#runningCheckpoint ??= this.#runOnce();
  }

  async #runOnce(): Promise<void> {
    const start = performance.now();
    try {
      await this.checkpoint();
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) this.reportFailure(error);
      this.#isFailing = true;
    }
    this.#lastDurationMs = performance.now() - start;
    this.#runningCheckpoint = undefined;
    if (this.#isStopped) return;
    if (this.#isDueAgain) this.schedule();
    else if (this.#isFailing) this.#setDeadline();
  }
}
