import { Problem, quote } from '../errors.js';
import { parseArrayIndex, getValueAt } from '../json/paths.js';
import { getField, isArray, isObject, type Json, buildObject } from '../json/value.js';
import { didYouMean } from '../suggest.js';
import { Collection } from './collection.js';
import type { Dataset } from './dataset.js';
import { type Id, getItemId, getIdText } from './ids.js';
import { resolveLink, findLinkedRows } from './relations.js';
import type { Row } from './row-index.js';

/** A path such as `['posts', '1', 'tags']`: a resource name, an item's id, and then keys or the ids of nested items. */
export type Path = readonly string[];

/** The item through which a path reaches a related collection, such as post 1 in `posts/1/comments`. */
export interface Parent {
  /** Undefined if the items have no foreign key to the parent, as when a join collection relates them. */
  readonly foreignKey: string | undefined;
  readonly id: Id;
  /** The rows of the related collection that belong to the parent, such as the comments of the post. */
  readonly rows: readonly Row[];
}

/** A collection. If `parent` is set, only the items that are related to that parent item. */
export interface CollectionPlace {
  readonly kind: 'collection';
  readonly resource: string;
  readonly collection: Collection;
  readonly parent?: Parent;
}

/** A top-level resource that is not a collection. */
export interface SinglePlace {
  readonly kind: 'single';
  readonly resource: string;
  readonly value: Json | undefined;
}

/** An item of a collection. */
interface FoundItemPlace {
  readonly kind: 'item';
  readonly resource: string;
  readonly idText: string;
  readonly collection: Collection;
  readonly row: Row;
  readonly value: Json;
  readonly parent?: Parent | undefined;
}

/** An item that does not exist. For a write, its collection may be missing too. */
interface MissingItemPlace extends Omit<FoundItemPlace, 'collection' | 'row' | 'value'> {
  readonly collection: Collection | undefined;
  readonly row: undefined;
  readonly value: undefined;
}

export type ItemPlace = FoundItemPlace | MissingItemPlace;

/** A value nested inside an item, such as the field in `posts/1/title` or the list element in `posts/1/tags/7`. */
export interface PartPlace {
  readonly kind: 'part';
  readonly resource: string;
  readonly collection: Collection;
  readonly row: Row;
  /** Keys and array positions that lead from the item to the value. */
  readonly steps: readonly (string | number)[];
  readonly value: Json | undefined;
  /** The last key in the path. It names the value, or the list that holds the value. */
  readonly name: string;
  /** Set if the value is an element of a nested list. `siblings` is that whole list. */
  readonly element?: { readonly idText: string; readonly siblings: readonly Json[] };
  /** Returns the path as text and a "did you mean" hint for its last segment, for an error message. */
  readonly describe: () => { path: string; hint: string | undefined };
}

/** What a path leads to in the data. Its `value` is undefined if nothing is stored there yet. */
export type Place = CollectionPlace | SinglePlace | ItemPlace | PartPlace;

export type Access = 'read' | 'write';

/** Creates the error for a location that has no value. */
export function createNotFoundProblem(dataset: Dataset, place: Exclude<Place, CollectionPlace>, status = 404): Problem {
  const name = quote(place.resource);
  if (place.kind === 'part') {
    const { path, hint } = place.describe();
    return new Problem('path_not_found', `Nothing is at ${quote(path)}.`, { hint });
  }
  if (place.kind === 'item' && place.collection) {
    const among = place.parent ? ` related to ${quote(String(place.parent.id))}` : '';
    const { idField, size } = place.collection;
    const lacksIds = size > 0 && !place.collection.hasField(idField);
    return new Problem('item_not_found', `${name} has no item${among} whose ${idField} is ${quote(place.idText)}.`, {
      status,
      hint: lacksIds
        ? `No item has the field ${quote(idField)}. The setting DataStore.IdField names another.`
        : undefined,
    });
  }
  return new Problem('resource_not_found', `No collection ${name}.`, {
    status,
    hint: didYouMean(place.resource, dataset.names),
  });
}

function locateItem(dataset: Dataset, { resource, collection, parent }: CollectionPlace, idText: string): ItemPlace {
  const row = collection.find(idText);
  if (!row) dataset.requireNotHidden(resource, idText);
  if (row && (!parent || parent.rows.includes(row)))
    return { kind: 'item', resource, collection, idText, row, value: row.value, parent };
  return { kind: 'item', resource, collection, idText, row: undefined, value: undefined, parent };
}

/** Follows the segment `path[at]` from an item or nested value to a field, a nested item or a related collection. */
function stepInto(dataset: Dataset, place: FoundItemPlace | PartPlace, path: Path, at: number): Place {
  const segment = path[at]!;
  const { resource, collection, row, value: outer } = place;
  const steps = place.kind === 'part' ? place.steps : [];
  const describe = (): ReturnType<PartPlace['describe']> => ({
    path: path.slice(0, at + 1).join('/'),
    hint: didYouMean(segment, [
      ...(isObject(outer) ? Object.keys(outer) : []),
      ...(place.kind === 'item' ? dataset.collectionNames : []),
    ]),
  });
  const part = { kind: 'part', resource, collection, row, describe } as const;

  if (place.kind === 'part' && isArray(outer)) {
    const idField = dataset.conventions.getIdField(place.name);
    const foundIndex = outer.findIndex((element) => getIdText(element, idField) === segment);
    const index = foundIndex < 0 ? outer.length : foundIndex;
    const element = { idText: segment, siblings: outer };
    return { ...part, steps: [...steps, index], value: outer[index], name: place.name, element };
  }
  const value = getField(outer, segment);
  const mayBeRelated = place.kind === 'item' && (value === undefined || dataset.conventions.prefersRelated);
  const link = mayBeRelated && dataset.collection(segment) && resolveLink(dataset, resource, segment, 'any');
  if (!link) return { ...part, steps: [...steps, segment], value, name: segment };
  const parent = {
    foreignKey: link.kind === 'children' ? link.foreignKey : undefined,
    id: getItemId(row.value, collection.idField)!,
    rows: findLinkedRows(dataset, link, row.value),
  };
  return { kind: 'collection', resource: link.resource, collection: dataset.requireCollection(link.resource), parent };
}

/**
 * Resolves a path to a location in the data. Throws if any segment but the last matches nothing. `onEnterItem` is
 * called for each item that the path descends into, and may throw to deny access.
 */
export function locate(
  dataset: Dataset,
  path: Path,
  access: Access,
  onEnterItem?: (resource: string, item: Json) => void,
): Place {
  const resource = path[0]!;
  const top = dataset.get(resource);
  let place: Place =
    top instanceof Collection
      ? { kind: 'collection', resource, collection: top }
      : { kind: 'single', resource, value: top };

  // Like Fake JSON Server (.NET), respond to a read with 400 if a segment before the last matches nothing, as in
  // `posts/999/title`.
  const statusBelowMissing = access === 'read' ? 400 : 404;
  for (let at = 1; at < path.length; at++) {
    const segment = path[at]!;
    if (place.kind === 'collection') {
      place = locateItem(dataset, place, segment);
    } else if (place.kind !== 'single') {
      if (place.value === undefined) throw createNotFoundProblem(dataset, place, statusBelowMissing);
      if (place.kind === 'item') onEnterItem?.(place.resource, place.value);
      place = stepInto(dataset, place, path, at);
    } else if (place.value !== undefined) {
      throw new Problem('not_a_collection', `${quote(resource)} is a single object, so it has no items.`, {
        hint: 'Read or change it as a whole, without an id.',
      });
    } else if (access === 'read') {
      throw createNotFoundProblem(dataset, place, statusBelowMissing);
    } else {
      place = { kind: 'item', resource, idText: segment, collection: undefined, row: undefined, value: undefined };
    }
  }
  return place;
}

/**
 * Returns the value at a path in which numbers are array positions, not ids. For the empty path, it returns an object
 * of the resources that `isShown` accepts.
 */
export function getDocumentAt(
  dataset: Dataset,
  path: Path,
  isShown = (_name: string): boolean => true,
): Json | undefined {
  const [name, position, ...rest] = path;
  if (name === undefined)
    return buildObject(dataset.names.filter(isShown).map((resource) => [resource, dataset.getValue(resource)!]));
  const collection = dataset.collection(name);
  if (!collection || position === undefined) return getValueAt(dataset.getValue(name), path.slice(1));
  const index = parseArrayIndex(position);
  return index === undefined ? undefined : getValueAt(collection.slice(index, index + 1)[0]?.value, rest);
}
