import { hash } from 'node:crypto';
import { StartError } from '../../core/errors.js';
import type { Fault } from '../../http/faults.js';
import { compilePattern } from '../../http/path-pattern.js';
import { decodeComponent } from '../../http/url.js';
import type { Settings } from '../../settings/settings.js';

type Rules = Settings['Simulate'];
type RequestMatcher = (method: string, path: string) => boolean;

const DEFAULT_ERROR_PERCENT = 50;

function compileRequestMatcher({ Enabled, Methods, Paths }: Rules['Delay' | 'Error']): RequestMatcher {
  const methods = new Set<string>(Enabled ? Methods : []);
  const patterns = Paths.map(compilePattern);
  return (method, path) =>
    methods.has(method) && (patterns.length === 0 || patterns.some((matches) => matches(decodeComponent(path))));
}

/**
 * Returns a generator of random numbers from 0 up to, but not including, 1.
 * Each purpose has its own seeded sequence, so that a change to the delays does not affect which requests fail.
 */
function createRandomSequence(seed: number | undefined, purpose: string): () => number {
  if (seed === undefined) return Math.random;
  let count = 0;
  return () => hash('sha256', `${seed} ${purpose} ${count++}`, 'buffer').readUInt32BE() / 2 ** 32;
}

/** Decides the simulated delay and error for each request, from the `Simulate` settings. */
export class Simulation {
  readonly rules: Rules & { readonly Error: { readonly Probability: number } };
  #delayCount = 0;
  #errorCount = 0;
  readonly #isDelayed: RequestMatcher;
  readonly #mayFail: RequestMatcher;
  readonly #nextDelayRandom: () => number;
  readonly #nextErrorRandom: () => number;

  constructor(rules: Rules) {
    const { Times, Probability = Times === undefined ? DEFAULT_ERROR_PERCENT : 100 } = rules.Error;
    this.rules = { ...rules, Error: { ...rules.Error, Probability } };
    const { Enabled, MinMs, MaxMs = MinMs } = rules.Delay;
    if (Enabled && MaxMs < MinMs)
      throw new StartError(`Simulate.Delay.MaxMs (${MaxMs}) must not be below MinMs (${MinMs}).`);
    this.#isDelayed = compileRequestMatcher(rules.Delay);
    this.#mayFail = compileRequestMatcher(rules.Error);
    this.#nextDelayRandom = createRandomSequence(rules.Seed, 'delay');
    this.#nextErrorRandom = createRandomSequence(rules.Seed, 'error');
  }

  pickDelayMs(method: string, path: string): number {
    const { MinMs, MaxMs = MinMs, Times = Infinity } = this.rules.Delay;
    if (this.#delayCount >= Times || !this.#isDelayed(method, path)) return 0;
    this.#delayCount++;
    return MinMs + Math.floor(this.#nextDelayRandom() * (MaxMs - MinMs + 1));
  }

  /** Returns an error status or a network fault, or undefined if the request should not fail. */
  pickFailure(method: string, path: string): number | Fault | undefined {
    const { Probability, Statuses, Fault: fault, Times = Infinity } = this.rules.Error;
    if (this.#errorCount >= Times || !this.#mayFail(method, path) || this.#nextErrorRandom() * 100 >= Probability)
      return undefined;
    this.#errorCount++;
    return fault ?? Statuses[Math.floor(this.#nextErrorRandom() * Statuses.length)];
  }
}
