import { singularOf } from '../inflect.js';
import { isArray, type Json, type JsonArray, type JsonObject, objectFrom } from '../json/value.js';
import { filterRows } from '../query/filter.js';
import { groupsOf } from '../query/group.js';
import type { Collation, Filter, HasField, Projection, Query } from '../query/query.js';
import { firstSorted } from '../query/sort.js';
import { type SchemaCatalog, catalogOf, veiled } from './catalog.js';
import { Collection } from './collection.js';
import type { Conventions } from './conventions.js';
import type { Dataset } from './dataset.js';
import { type Access, documentAt, locate, notFound, type Path } from './locate.js';
import { isMockEntry } from './mock-entries.js';
import { compileProjection } from './projection.js';
import { leadsToOne, type Link, linkNamed, rowsLinkedTo } from './relations.js';
import { RestrictedDataset, type ReadPolicy } from './restricted-dataset.js';
import type { Row } from './row-index.js';

export interface Page {
  readonly items: JsonArray;
  /** The number of items after filtering and grouping, before pagination. */
  readonly total: number;
}

export interface ListView {
  readonly kind: 'list';
  readonly name: string;
  readonly size: number;
  readonly hasField: HasField;
  run(query: Query): Page;
}

export interface ValueView {
  readonly kind: 'value';
  /** Singular for an item of a list. */
  readonly name: string;
  readonly stored: Json;
  run(projection: Projection): Json;
}

/** The list or value at a path. Use it immediately, because a write invalidates it. */
export type View = ListView | ValueView;

/** Uses the most selective index to narrow down the rows that the filters have to check. */
function candidatesFor(collection: Collection, filters: readonly Filter[], collation: Collation): readonly Row[] {
  let fewest: readonly Row[] | undefined;
  for (const filter of filters) {
    if (filter.kind !== 'compare' || filter.operator !== 'eq') continue;
    const rows = collection.candidatesFor(filter.field, filter.operands);
    if (rows.length < (fewest?.length ?? collection.size)) fewest = rows;
  }
  const search = filters.find((filter) => filter.kind === 'text');
  return fewest ?? (search ? collection.candidatesWith(search.text, collation) : collection.rows);
}

/** Reads the served data. With a `readPolicy`, it reads only what one caller may see. */
export class Reader {
  readonly #dataset: Dataset;

  constructor(
    private readonly whole: Dataset,
    private readonly regexMs: number,
    private readonly readPolicy?: ReadPolicy,
  ) {
    this.#dataset = readPolicy ? new RestrictedDataset(whole, readPolicy) : whole;
  }

  get names(): string[] {
    return this.#dataset.names;
  }

  /** Every resource that may be read, as one object. */
  get all(): JsonObject {
    return this.documentAt([]) as JsonObject;
  }

  get mockEntries(): (readonly [key: string, value: Json])[] {
    const singles = this.whole.names.filter((name) => !this.whole.collection(name));
    return singles.map((name) => [name, this.whole.valueOf(name)!] as const).filter(([, value]) => isMockEntry(value));
  }

  get revision(): number {
    return this.whole.revision;
  }

  get conventions(): Conventions {
    return this.whole.conventions;
  }

  get catalog(): SchemaCatalog {
    const { whole, readPolicy } = this;
    return readPolicy ? veiled(catalogOf(whole), (name) => readPolicy.getRowFilter(name) !== 'all') : catalogOf(whole);
  }

  kindOf(name: string): 'collection' | 'single' | undefined {
    const resource = this.#dataset.get(name);
    if (resource === undefined) return undefined;
    return resource instanceof Collection ? 'collection' : 'single';
  }

  valueOf(name: string): Json | undefined {
    return this.#dataset.valueOf(name);
  }

  /** Returns a view of the path. `access` decides the status of the error if the path does not exist. */
  open(path: Path, access: Access = 'read'): View {
    const dataset = this.#dataset;
    const place = locate(dataset, path, access);
    if (place.kind === 'collection') return this.#list(place.resource, place.collection, place.parent?.rows);
    const { value } = place;
    if (value === undefined) throw notFound(dataset, place);
    const owner = place.kind === 'part' ? place.name : place.resource;
    if (isArray(value)) return this.listOf(owner, value);
    const isItem = place.kind === 'item' || (place.kind === 'part' && place.element);
    return {
      kind: 'value',
      name: isItem ? singularOf(owner) : owner,
      stored: value,
      run: (projection) => compileProjection(dataset, owner, projection)(value),
    };
  }

  /** Resolves a path of keys and array positions, whereas `open` resolves ids. */
  documentAt(path: Path): Json | undefined {
    return documentAt(this.#dataset, path);
  }

  /** For `posts/9/comments` when post 9 does not exist, returns the comments that still reference it. */
  orphansAt([parent = '', idText = '', name = '']: Path): ListView | undefined {
    const dataset = this.#dataset;
    if (!this.whole.collection(parent) || this.whole.collection(parent)!.find(idText) || !dataset.collection(name))
      return undefined;
    const found = this.follow(
      linkNamed(dataset, parent, name, 'any')!,
      objectFrom([[this.conventions.idFieldOf(parent), idText]]),
    );
    return 'list' in found ? found.list : undefined;
  }

  find(collection: string, idText: string): Json | undefined {
    return this.#dataset.collection(collection)?.find(idText)?.value;
  }

  /** Returns the items related to an item: a list, or for a to-one link the one item or null. */
  follow(link: Link, item: Json): { readonly list: ListView } | { readonly one: Json } {
    const rows = rowsLinkedTo(this.#dataset, link, item);
    if (leadsToOne(link, item)) return { one: rows[0]?.value ?? null };
    const collection = this.#dataset.collection(link.resource);
    return { list: collection ? this.#list(link.resource, collection, rows) : this.listOf(link.resource, []) };
  }

  /** Wraps an array, such as one nested in an item, so that it can be queried. */
  listOf(name: string, items: JsonArray): ListView {
    return this.#list(name, new Collection(items, this.conventions.idFieldOf(name)));
  }

  #list(name: string, collection: Collection, within?: readonly Row[]): ListView {
    const { collation } = this.conventions;
    const run = (query: Query): Page => {
      const { filters, grouping, sort, offset, limit } = query;
      const project = compileProjection(this.#dataset, name, query);
      if (!within && !grouping && filters.length + sort.length === 0)
        return {
          items: collection.slice(offset, offset + limit).map(({ value }) => project(value)),
          total: collection.size,
        };
      const found = filterRows(
        within ?? candidatesFor(collection, filters, collation),
        filters,
        this.regexMs,
        collation,
      );
      const rows = grouping ? groupsOf(found, grouping) : found;
      const items =
        sort.length > 0
          ? firstSorted(rows, sort, offset + limit, collation).slice(offset)
          : rows.slice(offset, offset + limit).map((row) => row.value);
      return { items: items.map(project), total: rows.length };
    };
    const size = within?.length ?? collection.size;
    return { kind: 'list', name, size, hasField: (field) => collection.hasField(field), run };
  }
}
