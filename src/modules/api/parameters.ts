import { type Parameter, parseParameters } from '../../http/url.js';

/** A request's query parameters. Each parser takes the ones it knows, and those left over are field filters. */
export class Parameters {
  readonly all: readonly Parameter[];
  readonly #taken = new Set<string>();

  constructor(query: string) {
    this.all = parseParameters(query);
  }

  has(name: string): boolean {
    return this.all.some((parameter) => parameter.name === name);
  }

  /** Returns the values of these parameters, and marks them as taken, so that `groupRemaining` leaves them out. */
  take(...names: string[]): string[] {
    for (const name of names) this.#taken.add(name);
    return this.all.filter(({ name }) => names.includes(name)).map(({ value }) => value);
  }

  /** Accepts repeated parameters, comma-separated values, or both. */
  takeList(...names: string[]): string[] {
    return this.take(...names)
      .flatMap((value) => value.split(','))
      .filter((entry) => entry.trim() !== '');
  }

  takeTrimmedList(...names: string[]): string[] {
    return this.takeList(...names).map((entry) => entry.trim());
  }

  /** Returns the values of the parameters that no parser has taken, by name. */
  groupRemaining(rename = (name: string): string => name): Map<string, string[]> {
    const values = new Map<string, string[]>();
    for (const { name, value } of this.all) {
      if (this.#taken.has(name)) continue;
      const key = rename(name);
      values.set(key, [...(values.get(key) ?? []), value]);
    }
    return values;
  }
}
