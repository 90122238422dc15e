/** Loads a value on first use. If loading fails, the next use tries again. */
export class Lazy<T> {
  #loading: Promise<T> | undefined;

  constructor(private readonly load: () => Promise<T>) {}

  /** Whether the value is loaded or being loaded. */
  get hasStarted(): boolean {
    return this.#loading !== undefined;
  }

  get(): Promise<T> {
    return (this.#loading ??= this.load().catch((error: unknown) => {
      this.reset();
      throw error;
    }));
  }

  /** Waits for a load that has started, but starts none. Returns undefined if none has started, or if it failed. */
  async getIfStarted(): Promise<T | undefined> {
    return this.#loading?.catch(() => undefined);
  }

  /** Makes the next use load the value again. */
  reset(): void {
    this.#loading = undefined;
  }
}
