import { toPlural } from '../../core/inflect.js';
import { getField } from '../../core/json/value.js';
import type { Path } from '../../core/store/locate.js';
import type { Reader } from '../../core/store/reader.js';
import type { PlainRequest } from '../../http/plain-request.js';
import type { Dialect } from '../../settings/dialects.js';

/**
 * Returns the entry of `names` that equals `name`, ignoring case. An exact match wins. Returns `name` itself if no
 * entry matches, or if several do.
 */
function resolveName(name: string, names: readonly string[]): string {
  if (names.includes(name)) return name;
  const [match = name, ...others] = names.filter((other) => other.toLowerCase() === name.toLowerCase());
  return others.length === 0 ? match : name;
}

/** Corrects the case of the resource names in a path such as `/Posts/1/Comments`. Ids and fields stay as they are. */
export function resolveResourceNames(path: Path, reader: Reader, { wholeDataName }: Dialect): Path {
  const [requestedName, id, nestedName] = path;
  if (requestedName === undefined) return path;
  const { names } = reader;
  const name = resolveName(requestedName, names);
  if (id === undefined) return [wholeDataName && !names.includes(name) ? resolveName(name, [wholeDataName]) : name];
  // The third segment is either a field of the item or a related collection. Only a collection name is corrected.
  const mayNameCollection =
    path.length === 3 &&
    nestedName !== undefined &&
    reader.getResourceKind(name) === 'collection' &&
    getField(reader.find(name, id), nestedName) === undefined;
  return mayNameCollection ? [name, id, resolveName(nestedName, names)] : [name, ...path.slice(1)];
}

/**
 * Whether a write's path leads through one item to another collection, as in `PUT /posts/1/notes/5`. A POST that
 * creates an item there, such as `POST /posts/1/notes`, does not count.
 */
export function addressesRelatedItem({ method, path }: PlainRequest, { names }: Reader): boolean {
  const [, , nestedName] = path;
  if (nestedName === undefined || (method === 'POST' && path.length === 3)) return false;
  return names.includes(nestedName) || names.includes(toPlural(nestedName));
}
