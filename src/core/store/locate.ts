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
export interface CollectionLocation {
  readonly kind: 'collection';
  readonly resource: string;
  readonly collection: Collection;
  readonly parent?: Parent;
}

/** A top-level resource that is not a collection. */
export interface SingleObjectLocation {
  readonly kind: 'single';
  readonly resource: string;
  readonly value: Json | undefined;
}

/** An item of a collection. */
interface FoundItemLocation {
  readonly kind: 'item';
  readonly resource: string;
  readonly idText: string;
  readonly collection: Collection;
  readonly row: Row;
  readonly value: Json;
  readonly parent?: Parent | undefined;
}

/** An item that does not exist. For a write, its collection may be missing too. */
interface MissingItemLocation extends Omit<FoundItemLocation, 'collection' | 'row' | 'value'> {
  readonly collection: Collection | undefined;
  readonly row: undefined;
  readonly value: undefined;
}

export type ItemLocation = FoundItemLocation | MissingItemLocation;

/** A value nested inside an item, such as the field in `posts/1/title` or the list element in `posts/1/tags/7`. */
export interface NestedLocation {
  readonly kind: 'nested';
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
export type DataLocation = CollectionLocation | SingleObjectLocation | ItemLocation | NestedLocation;

export type Access = 'read' | 'write';

/** Creates the error for a location that has no value. A nested location ignores `status`, and always gets 404. */
export function createNotFoundProblem(
  dataset: Dataset,
  location: Exclude<DataLocation, CollectionLocation>,
  status = 404,
): Problem {
  const name = quote(location.resource);
  if (location.kind === 'nested') {
    const { path, hint } = location.describe();
    return new Problem('path_not_found', `Nothing is at ${quote(path)}.`, { hint });
  }
  if (location.kind === 'item' && location.collection) {
    const parentClause = location.parent ? ` related to ${quote(String(location.parent.id))}` : '';
    const { idField, size } = location.collection;
    const lacksIds = size > 0 && !location.collection.hasField(idField);
    return new Problem(
      'item_not_found',
      `${name} has no item${parentClause} whose ${idField} is ${quote(location.idText)}.`,
      {
        status,
        hint: lacksIds
          ? `No item has the field ${quote(idField)}. The setting DataStore.IdField names another.`
          : undefined,
      },
    );
  }
  return new Problem('resource_not_found', `No collection ${name}.`, {
    status,
    hint: didYouMean(location.resource, dataset.names),
  });
}

function locateItem(
  dataset: Dataset,
  { resource, collection, parent }: CollectionLocation,
  idText: string,
): ItemLocation {
  const row = collection.find(idText);
  // If the item exists but the caller may not read it, this throws the access error.
  if (!row) dataset.requireNotHidden(resource, idText);
  if (row && (!parent || parent.rows.includes(row)))
    return { kind: 'item', resource, collection, idText, row, value: row.value, parent };
  return { kind: 'item', resource, collection, idText, row: undefined, value: undefined, parent };
}

/** Follows the segment `path[at]` from an item or nested value to a field, a nested item or a related collection. */
function stepInto(
  dataset: Dataset,
  location: FoundItemLocation | NestedLocation,
  path: Path,
  at: number,
): DataLocation {
  const segment = path[at]!;
  const { resource, collection, row, value: outerValue } = location;
  const steps = location.kind === 'nested' ? location.steps : [];
  const describe = (): ReturnType<NestedLocation['describe']> => ({
    path: path.slice(0, at + 1).join('/'),
    hint: didYouMean(segment, [
      ...(isObject(outerValue) ? Object.keys(outerValue) : []),
      ...(location.kind === 'item' ? dataset.collectionNames : []),
    ]),
  });
  const commonFields = { kind: 'nested', resource, collection, row, describe } as const;

  if (location.kind === 'nested' && isArray(outerValue)) {
    const idField = dataset.conventions.getIdField(location.name);
    const foundIndex = outerValue.findIndex((element) => getIdText(element, idField) === segment);
    const index = foundIndex < 0 ? outerValue.length : foundIndex;
    const element = { idText: segment, siblings: outerValue };
    return { ...commonFields, steps: [...steps, index], value: outerValue[index], name: location.name, element };
  }
  const value = getField(outerValue, segment);
  const mayBeRelated = location.kind === 'item' && (value === undefined || dataset.conventions.prefersRelated);
  const link = mayBeRelated && dataset.collection(segment) && resolveLink(dataset, resource, segment, 'any');
  if (!link) return { ...commonFields, steps: [...steps, segment], value, name: segment };
  const parent = {
    foreignKey: link.kind === 'children' ? link.foreignKey : undefined,
    id: getItemId(row.value, collection.idField)!,
    rows: findLinkedRows(dataset, link, row.value),
  };
  return { kind: 'collection', resource: link.resource, collection: dataset.requireCollection(link.resource), parent };
}

/**
 * Resolves a path to a location in the data. Throws if any segment but the last matches nothing, except that a write
 * may name an item of a collection that does not exist yet. `onEnterItem` is called for each item that the path
 * descends into, and may throw to deny access.
 */
export function locate(
  dataset: Dataset,
  path: Path,
  access: Access,
  onEnterItem?: (resource: string, item: Json) => void,
): DataLocation {
  const resource = path[0]!;
  const topLevelResource = dataset.get(resource);
  let location: DataLocation =
    topLevelResource instanceof Collection
      ? { kind: 'collection', resource, collection: topLevelResource }
      : { kind: 'single', resource, value: topLevelResource };

  // Like Fake JSON Server (.NET), respond to a read with 400 if the path continues past a missing resource or item, as
  // in `posts/999/title`.
  const missingMidPathStatus = access === 'read' ? 400 : 404;
  for (let at = 1; at < path.length; at++) {
    const segment = path[at]!;
    if (location.kind === 'collection') {
      location = locateItem(dataset, location, segment);
    } else if (location.kind !== 'single') {
      if (location.value === undefined) throw createNotFoundProblem(dataset, location, missingMidPathStatus);
      if (location.kind === 'item') onEnterItem?.(location.resource, location.value);
      location = stepInto(dataset, location, path, at);
    } else if (location.value !== undefined) {
      throw new Problem('not_a_collection', `${quote(resource)} is a single object, so it has no items.`, {
        hint: 'Read or change it as a whole, without an id.',
      });
    } else if (access === 'read') {
      throw createNotFoundProblem(dataset, location, missingMidPathStatus);
    } else {
      location = { kind: 'item', resource, idText: segment, collection: undefined, row: undefined, value: undefined };
    }
  }
  return location;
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
