import { toSingular } from '../../core/inflect.js';
import { numberFromLiteral } from '../../core/json/number.js';
import { isObject, type Json, withField, withoutField } from '../../core/json/value.js';
import type { Operation } from '../../core/store/operation.js';
import { requireObject } from '../../core/store/plan/bodies.js';
import type { Reader } from '../../core/store/reader.js';
import { getDefaultForeignKey } from '../../core/store/relations.js';
import { Content, Reply } from '../../http/reply/reply.js';

// With `Api.DiscardWrites`, a client cannot tell that its earlier writes were not saved. So the client may post the
// same id twice, or write to an id that a discarded POST returned. json-server's `_isFake` mode allows both, and so do
// the functions in this file.

/**
 * Rewrites an `add` operation so that it succeeds. The id in the body is removed, so the item gets the next id. If the
 * parent is missing, as for `/posts/99/comments`, the item is added directly to `comments`, with 99 as its foreign key.
 */
export function rewriteAddToSucceed(operation: Operation, reader: Reader): Operation {
  if (operation.kind !== 'add' || !isObject(operation.value)) return operation;
  const [name = '', parentId = '', collection = name] = operation.path;
  if (reader.getResourceKind(collection) !== 'collection') return operation;
  const value = withoutField(operation.value, reader.conventions.getIdField(collection));
  if (operation.path.length !== 3 || reader.find(name, parentId) !== undefined) return { ...operation, value };
  const foreignKey = getDefaultForeignKey(reader.conventions, name);
  return { kind: 'add', path: [collection], value: withField(value, foreignKey, parentId) };
}

/**
 * Pretends that a replace, patch or remove of an item that does not exist has succeeded, and returns its 200 reply.
 * Returns undefined for any other write.
 */
export function buildMissingItemReply(operation: Operation, reader: Reader): Reply | undefined {
  if (operation.kind !== 'replace' && operation.kind !== 'patch' && operation.kind !== 'remove') return undefined;
  const [name = '', id = ''] = operation.path;
  const isItemPath = operation.path.length === 2 && reader.getResourceKind(name) === 'collection';
  if (!isItemPath || reader.find(name, id) !== undefined) return undefined;
  const toReply = (value: Json): Reply => new Reply(200, new Content(value, toSingular(name)));
  if (operation.kind === 'remove') return toReply({});
  if (operation.kind === 'patch') return toReply(operation.patch);
  const typedId = /^[1-9]\d*$/.test(id) ? numberFromLiteral(id) : id;
  return toReply(withField(requireObject(operation.value, 'The body'), reader.conventions.getIdField(name), typedId));
}
