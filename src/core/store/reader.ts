import { toSingular } from '../inflect.js';
import { buildObject, isArray, type Json, type JsonArray, type JsonObject } from '../json/value.js';
import type { HasField, Projection, Query } from '../query/query.js';
import { getSchemaCatalog, redactCatalog, type SchemaCatalog } from './catalog.js';
import { Collection } from './collection.js';
import type { Conventions } from './conventions.js';
import type { Dataset } from './dataset.js';
import { type Access, createNotFoundProblem, getDocumentAt, locate, type Path } from './locate.js';
import { isMockEntry } from './mock-entries.js';
import { compileProjection } from './projection.js';
import { findLinkedRows, isToOneLink, type Link, resolveLink } from './relations.js';
import { type ReadPolicy, RestrictedDataset } from './restricted-dataset.js';
import type { Row } from './row-index.js';
import { type Page, runQuery } from './run-query.js';

export interface ListView {
  readonly kind: 'list';
  readonly name: string;
  /** The number of items before any filter. */
  readonly size: number;
  readonly hasField: HasField;
  /** Returns the page of items that the query selects, with its embeds and field selection applied. */
  run(query: Query): Page;
}

export interface ValueView {
  readonly kind: 'value';
  /** The name of the value. For an item of a list, it is the singular of the list's name: `post` for `posts/1`. */
  readonly name: string;
  /** The value as the store holds it, before a projection. */
  readonly stored: Json;
  /** Returns the value with the embeds and the field selection applied. */
  run(projection: Projection): Json;
}

/** The list or value at a path. Use it immediately, because a write invalidates it. */
export type View = ListView | ValueView;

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

  /**
   * The structure of all resources. If the caller may not read a resource in full, its structure omits the keys that
   * would reveal data, such as the names in `{"ada": 3, "bob": 5}`.
   */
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
    const location = locate(dataset, path, access);
    if (location.kind === 'collection')
      return this.#createListView(location.resource, location.collection, location.parent?.rows);
    const { value } = location;
    if (value === undefined) throw createNotFoundProblem(dataset, location);
    const owner = location.kind === 'nested' ? location.name : location.resource;
    if (isArray(value)) return this.toListView(owner, value);
    const isItem = location.kind === 'item' || (location.kind === 'nested' && location.element);
    return {
      kind: 'value',
      name: isItem ? toSingular(owner) : owner,
      stored: value,
      run: (projection) => compileProjection(dataset, owner, projection)(value),
    };
  }

  /** Returns the value at a path in which numbers are array positions. In a path for `open`, they are ids. */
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
      const project = compileProjection(this.#dataset, name, query);
      const page = runQuery(collection, query, { relatedRows, collation, regexMs: this.regexMs });
      return { ...page, items: page.items.map(project) };
    };
    const size = relatedRows?.length ?? collection.size;
    return { kind: 'list', name, size, hasField: (field) => collection.hasField(field), run };
  }
}
