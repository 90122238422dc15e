import { singularOf } from '../inflect.js';
import { isArray, type Json, type JsonArray } from '../json/value.js';
import { filterRows } from '../query/filter.js';
import type { Filter, HasField, Projection, Query } from '../query/query.js';
import { compileSelection } from '../query/select.js';
import { firstSorted } from '../query/sort.js';
import { Collection } from './collection.js';
import type { Dataset } from './dataset.js';
import { locate, notFound, type Path } from './locate.js';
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

  kindOf(name: string): 'collection' | 'single' | undefined {
    const resource = this.dataset.get(name);
    if (resource === undefined) return undefined;
    return resource instanceof Collection ? 'collection' : 'single';
  }

  open(path: Path): View {
    const { dataset } = this;
    const place = locate(dataset, path, 'read');
    if (place.kind === 'collection') {
      const { resource, collection, parent } = place;
      return this.#list(
        resource,
        collection,
        parent && rowsPointingAt(collection, parent.foreignKey, String(parent.id)),
      );
    }
    const { value } = place;
    if (value === undefined) throw notFound(dataset, place);
    const owner = place.kind === 'part' ? place.name : place.resource;
    if (isArray(value)) return this.#list(owner, new Collection(value, dataset.conventions.idFieldOf(owner)));
    const isItem = place.kind === 'item' || (place.kind === 'part' && place.element);
    return {
      kind: 'value',
      name: isItem ? singularOf(owner) : owner,
      run: (projection) => compileProjection(dataset, owner, projection)(value),
    };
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
