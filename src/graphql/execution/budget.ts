import { Problem } from '../../core/errors.js';
import { childrenOf, isContainer, type Json } from '../../core/json/value.js';
import type { Settings } from '../../settings/settings.js';

/** Long text counts as several values, so that the limit bounds the size of an answer too. */
const CHARACTERS_PER_VALUE = 128;

export function tooCostly(detail: string, setting: keyof Settings['Limits']): Problem {
  return new Problem('query_too_costly', detail, { hint: `Ask for less, or raise the setting Limits.${setting}.` });
}

export function tooSlow(milliseconds: number): Problem {
  return tooCostly(`The operation needs more than ${milliseconds} ms.`, 'GraphQLMs');
}

/** What one result may still cost. */
export class Budget {
  #values = 0;
  #deadline = Infinity;

  constructor(private readonly limits: Settings['Limits']) {
    this.restartClock();
  }

  /** Waiting for the disk holds up no other request, so it does not count. */
  restartClock(): void {
    this.#deadline = performance.now() + this.limits.GraphQLMs;
  }

  checkClock(): void {
    if (performance.now() > this.#deadline) throw tooSlow(this.limits.GraphQLMs);
  }

  spend(values: number): void {
    this.#values += values;
    const { GraphQLValues: most } = this.limits;
    if (this.#values > most) throw tooCostly(`The result would have more than ${most} values.`, 'GraphQLValues');
  }

  spendOnWhole(value: Json): void {
    this.spend(typeof value === 'string' ? 1 + Math.floor(value.length / CHARACTERS_PER_VALUE) : 1);
    if (isContainer(value)) for (const child of childrenOf(value)) this.spendOnWhole(child);
  }
}
