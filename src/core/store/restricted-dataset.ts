import type { Problem } from '../errors.js';
import type { Json } from '../json/value.js';
import { Collection } from './collection.js';
import { Dataset, type Resource } from './dataset.js';
import { idTextOf } from './ids.js';

/** Which items of a resource a caller may read: all, none, or those whose `field` holds the id `idText`. */
export type RowFilter = 'all' | 'none' | { readonly field: string; readonly idText: string };

/** What one caller may read. */
export interface ReadPolicy {
  getRowFilter(resource: string): RowFilter;
  refusal(resource: string): Problem;
}

export function passesRowFilter(share: RowFilter, item: Json | undefined): boolean {
  return typeof share === 'string' ? share === 'all' : idTextOf(item, share.field) === share.idText;
}

/** A view of the data without what the caller may not read, so that no filter, count or embed can reveal it. */
export class RestrictedDataset extends Dataset {
  readonly #narrowed = new Map<string, Collection>();

  constructor(
    private readonly whole: Dataset,
    private readonly readPolicy: ReadPolicy,
  ) {
    super(new Map(), whole.conventions);
  }

  override get names(): string[] {
    return this.whole.names.filter((name) => this.#isReadable(name, this.readPolicy.getRowFilter(name)));
  }

  /** Throws for a resource that the caller may not read, whether or not it exists. */
  override get(name: string): Resource | undefined {
    const share = this.readPolicy.getRowFilter(name);
    if (!this.#isReadable(name, share)) throw this.readPolicy.refusal(name);
    const resource = this.whole.get(name);
    if (typeof share === 'string' || !(resource instanceof Collection)) return resource;
    if (!this.#narrowed.has(name)) {
      const own = resource
        .candidatesFor(share.field, [share.idText])
        .filter(({ value }) => passesRowFilter(share, value));
      this.#narrowed.set(
        name,
        new Collection(
          own.map(({ value }) => value),
          resource.idField,
        ),
      );
    }
    return this.#narrowed.get(name);
  }

  override requireNotHidden(resource: string, idText: string): void {
    if (this.whole.collection(resource)?.find(idText)) throw this.readPolicy.refusal(resource);
  }

  #isReadable(name: string, share: RowFilter): boolean {
    if (typeof share === 'string') return share === 'all';
    const resource = this.whole.get(name);
    return resource === undefined || resource instanceof Collection || passesRowFilter(share, resource);
  }
}
