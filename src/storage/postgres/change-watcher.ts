import { EventEmitter } from 'node:events';
import type { Sql } from 'postgres';

/**
 * The poll interval while LISTEN is active. Polling is still needed, because notifications are lost when a connection
 * drops, and a manual SQL edit sends none.
 */
const POLL_MS = 1000;
const POLL_WITHOUT_LISTENING_MS = 200;

/**
 * Signals when another replica may have written, using LISTEN and polling. It runs only after `keepActive` is called,
 * which happens while a client waits for changes.
 */
export class ChangeWatcher {
  readonly #emitter = new EventEmitter();
  /** Holds one object for each call of `keepActive` that has not been released yet. */
  readonly #activeTokens = new Set<object>();
  #pollTimer: NodeJS.Timeout | undefined;
  #listeningPool: Sql | undefined;
  #isClosed = false;

  /** `connect` returns a pool to run LISTEN on, or undefined if LISTEN cannot be used, as behind PgBouncer. */
  constructor(
    private readonly channel: string,
    private readonly connect: () => Sql | undefined,
  ) {}

  /**
   * Adds a listener, and returns a function that removes it. `payload` is undefined for a poll, and when LISTEN starts.
   * Otherwise it names the tables that may have changed (`data` or `state`). In a notification from PostgreSQL, the
   * UUID of the storage that wrote follows that name.
   */
  watch(wake: (payload: string | undefined) => void): () => void {
    this.#emitter.on('wake', wake);
    return () => this.#emitter.off('wake', wake);
  }

  /** Calls every function that was passed to `watch`. */
  readonly wake = (payload?: string): void => void this.#emitter.emit('wake', payload);

  /** Starts listening and polling, until every caller has called the function that this returns to it. */
  keepActive(): () => void {
    const token = {};
    this.#activeTokens.add(token);
    if (this.#activeTokens.size === 1 && !this.#isClosed) this.#start();
    return () => {
      if (this.#activeTokens.delete(token) && this.#activeTokens.size === 0) void this.#stop();
    };
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return this.#stop();
  }

  #start(): void {
    this.#listen();
    const poll = (): void => {
      this.#listen();
      this.wake();
    };
    this.#pollTimer = setInterval(poll, this.#listeningPool ? POLL_MS : POLL_WITHOUT_LISTENING_MS).unref();
  }

  /** Once LISTEN has succeeded, the driver reconnects by itself. If the first attempt fails, the next poll retries. */
  #listen(): void {
    if (this.#listeningPool) return;
    const listeningPool = this.connect();
    this.#listeningPool = listeningPool;
    listeningPool
      ?.listen(this.channel, this.wake, () => this.wake())
      .catch(() => {
        if (this.#listeningPool === listeningPool) this.#listeningPool = undefined;
        return listeningPool.end({ timeout: 0 });
      });
  }

  async #stop(): Promise<void> {
    const listeningPool = this.#listeningPool;
    clearInterval(this.#pollTimer);
    this.#listeningPool = undefined;
    await listeningPool?.end({ timeout: 0 });
  }
}
