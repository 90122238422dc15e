/** Runs tasks one at a time, in the order given. A failed task does not stop the next. */
export class SerialQueue {
  #last: Promise<unknown> = Promise.resolve();
  readonly #waiting = new Map<() => unknown, Promise<unknown>>();

  run<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#last.then(task);
    this.#last = result.catch(() => undefined);
    return result;
  }

  /** Like `run`, but if the same task is already queued and has not started, returns the promise of that run. */
  runCoalesced<T>(task: () => Promise<T>): Promise<T> {
    const waitingRun = this.#waiting.get(task);
    if (waitingRun) return waitingRun as Promise<T>;
    const run = this.run(() => {
      this.#waiting.delete(task);
      return task();
    });
    this.#waiting.set(task, run);
    return run;
  }
}
