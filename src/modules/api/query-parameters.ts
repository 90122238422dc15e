import { type Parameter, parseParameters } from '../../http/url.js';

/**
 * A request's query parameters. The parsers for paging, sorting and so on each consume their own parameters. The
 * parameters that remain are field filters.
 */
export class QueryParameters {
  readonly all: readonly Parameter[];
  readonly #consumedNames = new Set<string>();

  constructor(query: string) {
    this.all = parseParameters(query);
  }

  has(name: string): boolean {
    return this.all.some((parameter) => parameter.name === name);
  }

  /** Returns the values of these parameters, and marks them as consumed, so that `groupRemaining` leaves them out. */
  consume(...names: string[]): string[] {
    for (const name of names) this.#consumedNames.add(name);
    return this.all.filter(({ name }) => names.includes(name)).map(({ value }) => value);
  }

  /** Like `consume`, but also splits each value at commas: `a=1,2&a=3` gives three entries. */
  consumeList(...names: string[]): string[] {
    return this.consume(...names)
      .flatMap((value) => value.split(','))
      .filter((entry) => entry.trim() !== '');
  }

  consumeTrimmedList(...names: string[]): string[] {
    return this.consumeList(...names).map((entry) => entry.trim());
  }

  /** Returns the values of the parameters that no parser has consumed, grouped by name. */
  groupRemaining(rename = (name: string): string => name): Map<string, string[]> {
    const values = new Map<string, string[]>();
    for (const { name, value } of this.all) {
      if (this.#consumedNames.has(name)) continue;
      const key = rename(name);
      values.set(key, [...(values.get(key) ?? []), value]);
    }
    return values;
  }
}
