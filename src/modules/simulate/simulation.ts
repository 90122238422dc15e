import { hash } from 'node:crypto';
import { StartError } from '../../core/errors.js';
import { decodeComponent } from '../../http/url.js';
import type { Settings } from '../../settings/settings.js';
import { compilePattern } from '../../http/path-pattern.js';

type Rules = Settings['Simulate'];
type RequestMatcher = (method: string, path: string) => boolean;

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
  readonly #isDelayed: RequestMatcher;
  readonly #mayFail: RequestMatcher;
  readonly #nextDelayRandom: () => number;
  readonly #nextErrorRandom: () => number;

  constructor(readonly rules: Rules) {
    const { Enabled, MinMs, MaxMs = MinMs } = rules.Delay;
    if (Enabled && MaxMs < MinMs)
      throw new StartError(`Simulate.Delay.MaxMs (${MaxMs}) must not be below MinMs (${MinMs}).`);
    this.#isDelayed = compileRequestMatcher(rules.Delay);
    this.#mayFail = compileRequestMatcher(rules.Error);
    this.#nextDelayRandom = createRandomSequence(rules.Seed, 'delay');
    this.#nextErrorRandom = createRandomSequence(rules.Seed, 'error');
  }

  drawDelayMs(method: string, path: string): number {
    const { MinMs, MaxMs = MinMs } = this.rules.Delay;
    return this.#isDelayed(method, path) ? MinMs + Math.floor(this.#nextDelayRandom() * (MaxMs - MinMs + 1)) : 0;
  }

  /** Returns the status of the simulated error, or undefined if the request should not fail. */
  drawErrorStatus(method: string, path: string): number | undefined {
    const { Probability, Statuses } = this.rules.Error;
    const fails = this.#mayFail(method, path) && this.#nextErrorRandom() * 100 < Probability;
    return fails ? Statuses[Math.floor(this.#nextErrorRandom() * Statuses.length)] : undefined;
  }
}
