import type { Problem } from '../errors.js';
import type { Json } from '../json/value.js';
import { Collection } from './collection.js';
import { Dataset, type Resource } from './dataset.js';
import { getIdText } from './ids.js';

/** Which items of a resource a caller may read: all, none, or those whose `field` holds the id `idText`. */
export type RowFilter = 'all' | 'none' | { readonly field: string; readonly idText: string };

/** What one caller may read. */
export interface ReadPolicy {
  getRowFilter(resource: string): RowFilter;
  createAccessError(resource: string): Problem;
}

export function passesRowFilter(rowFilter: RowFilter, item: Json | undefined): boolean {
  return typeof rowFilter === 'string' ? rowFilter === 'all' : getIdText(item, rowFilter.field) === rowFilter.idText;
}

/** A view of the data without what the caller may not read, so that no filter, count or embed can reveal it. */
export class RestrictedDataset extends Dataset {
  readonly #filteredCollections = new Map<string, Collection>();

  constructor(
    private readonly fullDataset: Dataset,
    private readonly readPolicy: ReadPolicy,
  ) {
    super(new Map(), fullDataset.conventions);
  }

  override get names(): string[] {
    return this.fullDataset.names.filter((name) => this.#isReadable(name, this.readPolicy.getRowFilter(name)));
  }

  /** Throws for a resource that the caller may not read, whether or not it exists. */
  override get(name: string): Resource | undefined {
    const rowFilter = this.readPolicy.getRowFilter(name);
    if (!this.#isReadable(name, rowFilter)) throw this.readPolicy.createAccessError(name);
    const resource = this.fullDataset.get(name);
    if (typeof rowFilter === 'string' || !(resource instanceof Collection)) return resource;
    if (!this.#filteredCollections.has(name)) {
      const candidates = resource.findCandidatesByField(rowFilter.field, [rowFilter.idText]);
      const items = candidates.map(({ value }) => value).filter((item) => passesRowFilter(rowFilter, item));
      this.#filteredCollections.set(name, new Collection(items, resource.idField));
    }
    return this.#filteredCollections.get(name);
  }

  /** Throws the access error if an item that was not found does exist, but the caller may not read it. */
  override requireNotHidden(resource: string, idText: string): void {
    if (this.fullDataset.collection(resource)?.find(idText)) throw this.readPolicy.createAccessError(resource);
  }

  #isReadable(name: string, rowFilter: RowFilter): boolean {
    if (typeof rowFilter === 'string') return rowFilter === 'all';
    const resource = this.fullDataset.get(name);
    return resource === undefined || resource instanceof Collection || passesRowFilter(rowFilter, resource);
  }
}
