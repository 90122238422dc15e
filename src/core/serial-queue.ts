/** Runs tasks one at a time, in the order given. A failed task does not stop the next. */
export class SerialQueue {
  #lastTask: Promise<unknown> = Promise.resolve();
  readonly #waitingRunsByTask = new Map<() => unknown, Promise<unknown>>();

  run<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#lastTask.then(task);
    this.#lastTask = result.catch(() => undefined);
    return result;
  }

  /** Like `run`, but if the same task is already queued and has not started, returns the promise of that run. */
  runCoalesced<T>(task: () => Promise<T>): Promise<T> {
    const waitingRun = this.#waitingRunsByTask.get(task);
    if (waitingRun) return waitingRun as Promise<T>;
    const run = this.run(() => {
      this.#waitingRunsByTask.delete(task);
      return task();
    });
    this.#waitingRunsByTask.set(task, run);
    return run;
  }
}
