import { EventEmitter } from 'node:events';
import type { Sql } from 'postgres';

/** Polling is needed because notifications are lost with a connection, and a manual SQL edit sends none. */
const POLL_MS = 1000;
const POLL_WITHOUT_LISTENING_MS = 200;

/** Signals when another replica may have written. It uses the database only while a client waits for changes. */
export class ChangeWatcher {
  readonly #emitter = new EventEmitter();
  readonly #holds = new Set<object>();
  #poll: NodeJS.Timeout | undefined;
  #listener: Sql | undefined;
  #isClosed = false;

  /** `connect` returns a pool to listen on, or undefined where notifications cannot be received. */
  constructor(
    private readonly channel: string,
    private readonly connect: () => Sql | undefined,
  ) {}

  /** `wake` receives the notification's sender, or undefined for a poll. Returns a function that stops watching. */
  watch(wake: (sender: string | undefined) => void): () => void {
    this.#emitter.on('wake', wake);
    return () => this.#emitter.off('wake', wake);
  }

  readonly wake = (sender?: string): void => void this.#emitter.emit('wake', sender);

  /** Starts listening and polling. Returns a release function, and stops once every caller has released. */
  hold(): () => void {
    const hold = {};
    this.#holds.add(hold);
    if (this.#holds.size === 1 && !this.#isClosed) this.#start();
    return () => {
      if (this.#holds.delete(hold) && this.#holds.size === 0) void this.#stop();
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
    this.#poll = setInterval(poll, this.#listener ? POLL_MS : POLL_WITHOUT_LISTENING_MS).unref();
  }

  /** The driver reconnects by itself once it has listened. If the first attempt fails, the next poll makes another. */
  #listen(): void {
    if (this.#listener) return;
    const listener = this.connect();
    this.#listener = listener;
    listener
      ?.listen(this.channel, this.wake, () => this.wake())
      .catch(() => {
        if (this.#listener === listener) this.#listener = undefined;
        return listener.end({ timeout: 0 });
      });
  }

  async #stop(): Promise<void> {
    const listener = this.#listener;
    clearInterval(this.#poll);
    this.#listener = undefined;
    await listener?.end({ timeout: 0 });
  }
}
