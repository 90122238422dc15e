type Cleanup = () => Promise<void>;

/** Collects cleanup functions, and runs them in reverse order. If a function fails, the others still run. */
export class CleanupStack {
  readonly #cleanups: Cleanup[] = [];
  #hasRun = false;

  /** Throws once the stack has run, because the cleanup would never be called. */
  add(cleanup: Cleanup): void {
    if (this.#hasRun) throw new Error('The server has been closed.');
    this.#cleanups.push(cleanup);
  }

  async run(): Promise<void> {
    this.#hasRun = true;
    try {
      await this.#cleanups.pop()?.();
    } finally {
      if (this.#cleanups.length > 0) await this.run();
    }
  }
}
