import { toSingular } from '../inflect.js';
import { buildObject, isArray, type Json, type JsonArray, type JsonObject } from '../json/value.js';
import { takeAfter } from '../query/cursor.js';
import { filterRows, hasSearch } from '../query/filter.js';
import { groupRows } from '../query/group.js';
import type { Collation, CursorPosition, Filter, HasField, Projection, Query } from '../query/query.js';
import { createSortOrder, sortAndTake } from '../query/sort.js';
import { getSchemaCatalog, redactCatalog, type SchemaCatalog } from './catalog.js';
import { Collection } from './collection.js';
import type { Conventions } from './conventions.js';
import type { Dataset } from './dataset.js';
import { cacheSearchTextsWithinHeap, requireHeapForGroup } from './heap-checks.js';
import { type Access, createNotFoundProblem, getDocumentAt, locate, type Path } from './locate.js';
import { isMockEntry } from './mock-entries.js';
import { compileProjection } from './projection.js';
import { findLinkedRows, isToOneLink, type Link, resolveLink } from './relations.js';
import { type ReadPolicy, RestrictedDataset } from './restricted-dataset.js';
import type { Row } from './row-index.js';

export interface Page {
  readonly items: JsonArray;
  /** The number of items after filtering and grouping, before pagination. */
  readonly total: number;
  /** For a query with `after`, the number of items before that position. */
  readonly cursorOffset?: number;
  /** For a query with `after`, where the next page starts. It is undefined on the last page. */
  readonly next?: CursorPosition | undefined;
}

export interface ListView {
  readonly kind: 'list';
  readonly name: string;
  /** The number of items before any filter. */
  readonly size: number;
  readonly hasField: HasField;
  run(query: Query): Page;
}

export interface ValueView {
  readonly kind: 'value';
  /** The name of the value. For an item of a list, it is the singular of the list's name: `post` for `posts/1`. */
  readonly name: string;
  /** The value as the store holds it, before a projection. */
  readonly stored: Json;
  run(projection: Projection): Json;
}

/** The list or value at a path. Use it immediately, because a write invalidates it. */
export type View = ListView | ValueView;

/** Uses the most selective index to narrow down the rows that the filters have to check. */
function findCandidateRows(collection: Collection, filters: readonly Filter[], collation: Collation): readonly Row[] {
  let fewest: readonly Row[] | undefined;
  for (const filter of filters) {
    if (filter.kind !== 'compare' || filter.operator !== 'eq') continue;
    const rows = collection.findCandidatesByField(filter.field, filter.operands);
    if (rows.length < (fewest?.length ?? collection.size)) fewest = rows;
  }
  const search = filters.find((filter) => filter.kind === 'text');
  return fewest ?? (search ? collection.findCandidatesByText(search.text, collation) : collection.rows);
}

/** Reads the served data. With a `readPolicy`, it reads only what one caller may see. */
export class Reader {
  readonly #dataset: Dataset;

  constructor(
    private readonly fullDataset: Dataset,
    /** The time limit for the regular expressions of one query. */
    private readonly regexMs: number,
    private readonly readPolicy?: ReadPolicy,
  ) {
    this.#dataset = readPolicy ? new RestrictedDataset(fullDataset, readPolicy) : fullDataset;
  }

  /** The names of the resources that may be read. */
  get names(): string[] {
    return this.#dataset.names;
  }

  /** Every resource that may be read, as one object. */
  get all(): JsonObject {
    return this.getDocumentAt([]) as JsonObject;
  }

  /** The top-level keys and values of the data that declare mock routes, which `"_config": true` marks. */
  get mockEntries(): (readonly [key: string, value: Json])[] {
    return this.fullDataset.names.flatMap((name) => {
      const value = this.fullDataset.collection(name) ? undefined : this.fullDataset.getValue(name);
      return value && isMockEntry(value) ? [[name, value] as const] : [];
    });
  }

  /** A number that changes whenever the data does, so it can serve as a cache key. */
  get revision(): number {
    return this.fullDataset.revision;
  }

  get conventions(): Conventions {
    return this.fullDataset.conventions;
  }

  get catalog(): SchemaCatalog {
    const { fullDataset, readPolicy } = this;
    return readPolicy
      ? redactCatalog(getSchemaCatalog(fullDataset), (name) => readPolicy.getRowFilter(name) !== 'all')
      : getSchemaCatalog(fullDataset);
  }

  getResourceKind(name: string): 'collection' | 'single' | undefined {
    const resource = this.#dataset.get(name);
    if (resource === undefined) return undefined;
    return resource instanceof Collection ? 'collection' : 'single';
  }

  getValue(name: string): Json | undefined {
    return this.#dataset.getValue(name);
  }

  /**
   * Returns a view of the path. If a segment before the last matches nothing, the error's status is 400 if `access` is
   * `read`, and 404 if it is `write`.
   */
  open(path: Path, access: Access = 'read'): View {
    const dataset = this.#dataset;
    const place = locate(dataset, path, access);
    if (place.kind === 'collection') return this.#createListView(place.resource, place.collection, place.parent?.rows);
    const { value } = place;
    if (value === undefined) throw createNotFoundProblem(dataset, place);
    const owner = place.kind === 'part' ? place.name : place.resource;
    if (isArray(value)) return this.toListView(owner, value);
    const isItem = place.kind === 'item' || (place.kind === 'part' && place.element);
    return {
      kind: 'value',
      name: isItem ? toSingular(owner) : owner,
      stored: value,
      run: (projection) => compileProjection(dataset, owner, projection)(value),
    };
  }

  /** Resolves a path of keys and array positions, whereas `open` resolves ids. */
  getDocumentAt(path: Path): Json | undefined {
    return getDocumentAt(this.#dataset, path);
  }

  /** For `posts/9/comments` when post 9 does not exist, returns the comments that still reference it. */
  findOrphans([parent = '', idText = '', name = '']: Path): ListView | undefined {
    const parents = this.fullDataset.collection(parent);
    if (!parents || parents.find(idText) || !this.#dataset.collection(name)) return undefined;
    const link = resolveLink(this.#dataset, parent, name, 'any');
    const related = link && this.followLink(link, buildObject([[this.conventions.getIdField(parent), idText]]));
    return related && 'list' in related ? related.list : undefined;
  }

  find(collection: string, idText: string): Json | undefined {
    return this.#dataset.collection(collection)?.find(idText)?.value;
  }

  /** Returns the items related to an item: a list, or for a to-one link the one item or null. */
  followLink(link: Link, item: Json): { readonly list: ListView } | { readonly one: Json } {
    const rows = findLinkedRows(this.#dataset, link, item);
    if (isToOneLink(link, item)) return { one: rows[0]?.value ?? null };
    const collection = this.#dataset.collection(link.resource);
    return {
      list: collection ? this.#createListView(link.resource, collection, rows) : this.toListView(link.resource, []),
    };
  }

  /** Wraps an array, such as one nested in an item, so that it can be queried. */
  toListView(name: string, items: JsonArray): ListView {
    return this.#createListView(name, new Collection(items, this.conventions.getIdField(name)));
  }

  /** If `relatedRows` is given, the view shows only those rows of the collection. */
  #createListView(name: string, collection: Collection, relatedRows?: readonly Row[]): ListView {
    const { collation } = this.conventions;
    const run = (query: Query): Page => {
      const { filters, grouping, sort, after, offset, limit } = query;
      const project = compileProjection(this.#dataset, name, query);
      if (!relatedRows && !grouping && !after && filters.length + sort.length === 0)
        return {
          items: collection.slice(offset, offset + limit).map(({ value }) => project(value)),
          total: collection.size,
        };
      const candidates = relatedRows ?? findCandidateRows(collection, filters, collation);
      if (filters.some(hasSearch)) cacheSearchTextsWithinHeap(candidates, collation);
      const matches = filterRows(candidates, filters, this.regexMs, collation);
      const rows = grouping ? groupRows(matches, grouping, requireHeapForGroup) : matches;
      if (after) {
        // Ties are broken by id. Groups are not stored items, so their ties are broken by the fields that they are
        // grouped by, in which no two groups are equal.
        const tieBreakers = (grouping?.keys ?? [{ field: collection.idField }]).map(({ field }) => ({
          field,
          descending: false,
        }));
        const page = takeAfter(rows, createSortOrder([...sort, ...tieBreakers], collation), after, offset + limit);
        const items = page.items.slice(offset).map(project);
        return { items, total: rows.length, cursorOffset: page.offset, next: page.next };
      }
      const items =
        sort.length > 0
          ? sortAndTake(rows, createSortOrder(sort, collation), offset + limit).slice(offset)
          : rows.slice(offset, offset + limit).map((row) => row.value);
      return { items: items.map(project), total: rows.length };
    };
    const size = relatedRows?.length ?? collection.size;
    return { kind: 'list', name, size, hasField: (field) => collection.hasField(field), run };
  }
}
