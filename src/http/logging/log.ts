import { createWriteStream, type WriteStream } from 'node:fs';
import { resolve } from 'node:path';
import type { RequestHandler } from 'express';
import { getErrorMessage } from '../../core/errors.js';
import { maskUrl } from './secrets.js';

export const LOG_FILE_NAME = /^log-\d{8}\.txt$/i;

const MAX_REMEMBERED_WARNINGS = 1000;

interface LogOptions {
  readonly toConsole: boolean;
  readonly toFile: boolean;
  readonly onWarning: (message: string) => void;
}

/** Formats a date as YYYYMMDD, in local time. */
function formatDay(date: Date): string {
  return String(date.getFullYear() * 10_000 + (date.getMonth() + 1) * 100 + date.getDate());
}

/**
 * Writes one line for each request to the console, to a daily log file, or to both. A warning goes to `onWarning`
 * instead of the console, and also to the log file if that is enabled.
 */
export class Log {
  readonly #loggedWarnings = new Set<string>();
  #file: { day: string; stream: WriteStream } | undefined;

  constructor(private readonly options: LogOptions) {}

  /**
   * The middleware that prints a line for each request. Undefined if both console and file logging are off. It is
   * separate from `RequestLog`, which keeps requests for tests to read.
   */
  get requestLogger(): RequestHandler | undefined {
    if (!this.options.toConsole && !this.options.toFile) return undefined;
    return (req, res, next) => {
      const start = performance.now();
      // Read these now, since middleware and rewrites may change them.
      const { method, originalUrl } = req;
      res.once('close', () => {
        const outcome = res.writableEnded ? res.statusCode : 'aborted';
        const line = `${method} ${maskUrl(originalUrl)} ${outcome} ${(performance.now() - start).toFixed(1)} ms`;
        if (this.options.toConsole) process.stdout.write(`${line}\n`);
        this.#writeToFile(line);
      });
      next();
    };
  }

  warn(message: string): void {
    this.options.onWarning(message);
    this.#writeToFile(`Warning: ${message}`);
  }

  /** Logs a warning only the first time. Use it for a warning that many requests would repeat. */
  warnOnce(message: string): void {
    if (this.#loggedWarnings.has(message)) return;
    if (this.#loggedWarnings.size === MAX_REMEMBERED_WARNINGS) this.#loggedWarnings.clear();
    this.#loggedWarnings.add(message);
    this.warn(message);
  }

  async close(): Promise<void> {
    const stream = this.#file?.stream;
    if (stream && !stream.closed) await new Promise<void>((done) => stream.once('close', done).end());
  }

  #writeToFile(line: string): void {
    if (!this.options.toFile) return;
    const now = new Date();
    const day = formatDay(now);
    if (this.#file?.day !== day) {
      this.#file?.stream.end();
      const stream = createWriteStream(resolve(`log-${day}.txt`), { flags: 'a' });
      stream.on('error', (error) => this.options.onWarning(`Cannot write the log file: ${getErrorMessage(error)}.`));
      this.#file = { day, stream };
    }
    if (this.#file.stream.writable) this.#file.stream.write(`${now.toISOString()} ${line}\n`);
  }
}
