const IDLE_MS = 600;
const MAX_WAIT_MS = 5000;
/** Under constant load, at most one part in this many of the time goes into catching up. */
const DUTY_DIVISOR = 10;

/** Decides when a data file catches up with its journal: after a pause in the writes, or at the latest by a deadline. */
export class CatchUpTimer {
  #idle: NodeJS.Timeout | undefined;
  #deadline: NodeJS.Timeout | undefined;
  #running: Promise<void> | undefined;
  #isDueAgain = false;
  #isStopped = false;
  #isFailing = false;
  #lastDurationMs = 0;

  /** A failure is retried at each deadline, and reported once. */
  constructor(
    private readonly catchUp: () => Promise<void>,
    private readonly report: (error: unknown) => void,
  ) {}

  noteWrite(): void {
    if (this.#isStopped) return;
    this.#idle = this.#idle?.refresh() ?? setTimeout(() => this.#run(), IDLE_MS).unref();
    this.#setDeadline();
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    clearTimeout(this.#idle);
    clearTimeout(this.#deadline);
    await this.#running;
  }

  #setDeadline(): void {
    const waitMs = Math.max(MAX_WAIT_MS, this.#lastDurationMs * DUTY_DIVISOR);
    this.#deadline ??= setTimeout(() => this.#run(), waitMs).unref();
  }

  #run(): void {
    clearTimeout(this.#deadline);
    this.#deadline = undefined;
    this.#isDueAgain = this.#running !== undefined;
    this.#running ??= this.#runOnce();
  }

  async #runOnce(): Promise<void> {
    const start = performance.now();
    try {
      await this.catchUp();
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) this.report(error);
      this.#isFailing = true;
    }
    this.#lastDurationMs = performance.now() - start;
    this.#running = undefined;
    if (this.#isStopped) return;
    if (this.#isDueAgain) this.noteWrite();
    else if (this.#isFailing) this.#setDeadline();
  }
}
