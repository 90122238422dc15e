import { singularOf } from '../inflect.js';
import { isArray, type Json, type JsonArray } from '../json/value.js';
import { filterRows } from '../query/filter.js';
import type { Filter, HasField, Projection, Query } from '../query/query.js';
import { compileSelection } from '../query/select.js';
import { firstSorted } from '../query/sort.js';
import { type Catalog, catalogOf } from './catalog.js';
import { Collection } from './collection.js';
import type { Dataset } from './dataset.js';
import { type Access, locate, notFound, type Path } from './locate.js';
import { compileEmbeds, rowsPointingAt } from './relations.js';
import type { Row } from './row-index.js';

export interface Page {
  readonly items: JsonArray;
  /** After filters, before slicing. */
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
  run(projection: Projection): Json;
}

/** What a path leads to. Use it at once: it does not outlast a write. */
export type View = ListView | ValueView;

function compileProjection(dataset: Dataset, owner: string, { embeds, selection }: Projection): (item: Json) => Json {
  const embed = embeds.length > 0 ? compileEmbeds(dataset, owner, embeds) : undefined;
  const select = selection && compileSelection(selection, dataset.conventions.idFieldOf(owner));
  return (item) => {
    const whole = embed ? embed(item) : item;
    return select ? select(whole) : whole;
  };
}

/** The fewest rows that an index can narrow the filters down to. */
function candidatesFor(collection: Collection, filters: readonly Filter[]): readonly Row[] {
  let fewest = collection.rows;
  for (const filter of filters) {
    if (filter.kind !== 'compare' || filter.operator !== 'eq') continue;
    const rows = collection.candidatesFor(filter.field, filter.operands);
    if (rows.length < fewest.length) fewest = rows;
  }
  return fewest;
}

/** Reads the served data. */
export class Reader {
  constructor(
    private readonly dataset: Dataset,
    private readonly regexMs: number,
  ) {}

  get names(): string[] {
    return this.dataset.names;
  }

  get catalog(): Catalog {
    return catalogOf(this.dataset);
  }

  kindOf(name: string): 'collection' | 'single' | undefined {
    const resource = this.dataset.get(name);
    if (resource === undefined) return undefined;
    return resource instanceof Collection ? 'collection' : 'single';
  }

  /** `access` decides the status of the error, if the path leads nowhere. */
  open(path: Path, access: Access = 'read'): View {
    const { dataset } = this;
    const place = locate(dataset, path, access);
    if (place.kind === 'collection') {
      const { resource, collection, parent } = place;
      return parent
        ? this.pointingAt(resource, parent.foreignKey, String(parent.id))
        : this.#list(resource, collection);
    }
    const { value } = place;
    if (value === undefined) throw notFound(dataset, place);
    const owner = place.kind === 'part' ? place.name : place.resource;
    if (isArray(value)) return this.listOf(owner, value);
    const isItem = place.kind === 'item' || (place.kind === 'part' && place.element);
    return {
      kind: 'value',
      name: isItem ? singularOf(owner) : owner,
      run: (projection) => compileProjection(dataset, owner, projection)(value),
    };
  }

  find(collection: string, idText: string): Json | undefined {
    return this.dataset.collection(collection)?.find(idText)?.value;
  }

  /** The items of an existing collection whose key holds an id. */
  pointingAt(name: string, foreignKey: string, idText: string): ListView {
    const collection = this.dataset.collection(name)!;
    return this.#list(name, collection, rowsPointingAt(collection, foreignKey, idText));
  }

  /** Lets an array that lies inside an item be queried. */
  listOf(name: string, items: JsonArray): ListView {
    return this.#list(name, new Collection(items, this.dataset.conventions.idFieldOf(name)));
  }

  #list(name: string, collection: Collection, within?: readonly Row[]): ListView {
    const run = (query: Query): Page => {
      const { filters, sort, offset, limit } = query;
      const project = compileProjection(this.dataset, name, query);
      const rows = filterRows(within ?? candidatesFor(collection, filters), filters, this.regexMs);
      const items =
        sort.length > 0
          ? firstSorted(rows, sort, offset + limit).slice(offset)
          : rows.slice(offset, offset + limit).map((row) => row.value);
      return { items: items.map(project), total: rows.length };
    };
    const size = (within ?? collection.rows).length;
    return { kind: 'list', name, size, hasField: (field) => collection.hasField(field), run };
  }
}
