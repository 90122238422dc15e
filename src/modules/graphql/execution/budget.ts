import { Problem } from '../../../core/errors.js';
import { getChildValues, isContainer, type Json } from '../../../core/json/value.js';
import { runWithTimeout } from '../../../core/timeout.js';
import type { Settings } from '../../../settings/settings.js';

/** A long string counts as several values, so that the limit on values also bounds the size of the response. */
const CHARACTERS_PER_VALUE = 128;

export function tooCostlyError(detail: string, setting: keyof Settings['Limits']): Problem {
  return new Problem('query_too_costly', detail, { hint: `Ask for less, or raise the setting Limits.${setting}.` });
}

/**
 * Limits an operation's cost: the lexical tokens in its document, the values in its result, and its time. The
 * operations of a batch share one budget. Time is measured in stages. A stage is one step of an operation, such as
 * validating it or building its result.
 */
export class Budget {
  #tokens = 0;
  #values = 0;
  #spentMs = 0;
  #deadline = Infinity;

  constructor(
    private readonly limits: Settings['Limits'],
    readonly subject: 'operation' | 'batch' = 'operation',
  ) {}

  /**
   * Starts timing a stage, and returns a function that stops the clock. The stages of a batch share the time limit,
   * while a single operation gets the full limit for each stage.
   * Time between stages, such as waiting for a write to be saved, is not counted, because the server can handle other
   * requests meanwhile.
   */
  startClock(): () => void {
    const start = performance.now();
    this.#deadline = start + this.limits.GraphQLMs - this.#spentMs;
    return () => {
      if (this.subject === 'batch') this.#spentMs += performance.now() - start;
    };
  }

  /** Runs one stage under the time limit. */
  runTimed<T>(stage: () => T): T {
    const stopClock = this.startClock();
    try {
      return stage();
    } finally {
      stopClock();
    }
  }

  checkDeadline(): void {
    if (performance.now() > this.#deadline) throw this.#timeoutError();
  }

  /** Runs work that cannot call `checkDeadline` itself, and interrupts it at the deadline of the current stage. */
  interruptAtDeadline<T>(work: () => T): T {
    this.checkDeadline();
    return runWithTimeout(Math.max(1, Math.ceil(this.#deadline - performance.now())), work, () => this.#timeoutError());
  }

  /** Throws if a limit is already exceeded, so that the rest of a batch is neither parsed nor run. */
  requireWithinLimits(): void {
    this.spendTokens(0);
    this.spendValues(0);
    if (this.#spentMs > this.limits.GraphQLMs) throw this.#timeoutError();
  }

  spendTokens(tokens: number): void {
    this.#tokens += tokens;
    const { GraphQLTokens: max } = this.limits;
    if (this.#tokens > max) throw tooCostlyError(`The ${this.subject} has more than ${max} tokens.`, 'GraphQLTokens');
  }

  /** Counts this many values towards the size of the result. Throws above `Limits.GraphQLValues`. */
  spendValues(values: number): void {
    this.#values += values;
    const { GraphQLValues: max } = this.limits;
    if (this.#values <= max) return;
    const result = this.subject === 'batch' ? 'results of the batch' : 'result';
    throw tooCostlyError(`The ${result} would have more than ${max} values.`, 'GraphQLValues');
  }

  /** Counts a value and everything nested in it towards the size of the result. */
  spendOnJson(value: Json): void {
    this.spendValues(typeof value === 'string' ? 1 + Math.floor(value.length / CHARACTERS_PER_VALUE) : 1);
    if (isContainer(value)) for (const child of getChildValues(value)) this.spendOnJson(child);
  }

  #timeoutError(): Problem {
    return tooCostlyError(`The ${this.subject} needs more than ${this.limits.GraphQLMs} ms.`, 'GraphQLMs');
  }
}
