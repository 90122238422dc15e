import { Problem, quote } from '../errors.js';
import { toPlural, listRegularPlurals, listRegularSingulars, toSingular } from '../inflect.js';
import { getField, isArray, type Json } from '../json/value.js';
import { didYouMean } from '../suggest.js';
import type { Collection } from './collection.js';
import type { Conventions } from './conventions.js';
import type { Dataset } from './dataset.js';
import { getIdText, getForeignKeyIds } from './ids.js';
import type { Row } from './row-index.js';

/**
 * Describes how to get from an item to its related items in `resource`. For `parent`, `foreignKey` is a field of the
 * item itself. For `children`, it is the field of each child that holds the item's `idField`. For `join`, `through`
 * leads to the rows of the join collection, and `foreignKey` is their field that references `resource`.
 */
export type Link = { readonly resource: string } & (
  | { readonly kind: 'parent'; readonly foreignKey: string }
  | { readonly kind: 'children'; readonly foreignKey: string; readonly idField: string }
  | { readonly kind: 'join'; readonly through: Link & { kind: 'children' }; readonly foreignKey: string }
);

type ChildrenLink = Extract<Link, { kind: 'children' }>;

/** Whether the items of a collection have a field. */
export type HasKey = (collection: string, key: string) => boolean;

/** The usual endings of a foreign key, as in `userId`, `userID`, `user_id` and `tagIds`. */
const FOREIGN_KEY_ENDING = /(?<=.)(?:[_-]ids?|Ids?|IDs?)$/;

/** Returns the foreign key that references a collection by convention, such as `postId` for `posts`. */
export function getDefaultForeignKey(conventions: Conventions, collection: string): string {
  return toSingular(collection) + conventions.foreignKeySuffix;
}

/** Returns the declared foreign keys from `child` to `parent`, or else those derived from the name of `parent`. */
export function listForeignKeys(dataset: Dataset, child: string, parent: string): string[] {
  const declared = dataset.conventions.relations.get(child) ?? new Map<string, string>();
  const keys = [...declared].flatMap(([key, target]) => (target === parent ? [key] : []));
  const conventional = getDefaultForeignKey(dataset.conventions, parent);
  if (keys.length > 0 || declared.has(conventional)) return keys;
  const regular = listRegularSingulars(parent).map((stem) => stem + dataset.conventions.foreignKeySuffix);
  return [conventional, ...regular.filter((key) => key !== conventional && !declared.has(key))];
}

/** Returns the relation name for a foreign key: `author` for `authorId`, and `tags` for `tag_ids`. */
export function toRelationName({ conventions: { foreignKeySuffix: suffix } }: Dataset, key: string): string {
  const stem =
    key.endsWith(suffix) && key !== suffix ? key.slice(0, -suffix.length) : key.replace(FOREIGN_KEY_ENDING, '');
  return stem !== key && key.endsWith('s') ? toPlural(stem) : stem;
}

/** Finds the collection for a relation name: `people`, `person` or `persons` for `person`. */
function findParentCollection(dataset: Dataset, name: string): string | undefined {
  const conventional = [toPlural(name), name];
  const { names } = dataset;
  // A `RestrictedDataset` leaves a name that the caller may not read out of `names`, and its `collection` method throws
  // for that name, so the readable names are tried first.
  const candidates = [...conventional, ...[name, toSingular(name)].flatMap(listRegularPlurals)];
  const readable = candidates.filter((candidate) => names.includes(candidate));
  return [...readable, ...conventional].find((candidate) => dataset.collection(candidate));
}

/** Finds the link `name` whose foreign key is in the items of `owner`, such as `post` through a comment's `postId`. */
function findParentLink(dataset: Dataset, owner: string, name: string, hasKey: HasKey): Link | undefined {
  const declared = [...(dataset.conventions.relations.get(owner) ?? [])];
  const isPluralKey = (key: string): boolean => toRelationName(dataset, key) === toPlural(toRelationName(dataset, key));
  const declaration =
    declared.find(([key]) => toRelationName(dataset, key) === name) ??
    declared.find(([key, target]) => (isPluralKey(key) ? target : toSingular(target)) === name);
  if (declaration) {
    const [foreignKey, resource] = declaration;
    return dataset.collection(resource) && { kind: 'parent', foreignKey, resource };
  }

  const suffix = dataset.conventions.foreignKeySuffix;
  const listKey = `${toSingular(name)}${suffix}s`;
  const matchesRelationName = (key: string): boolean =>
    toRelationName(dataset, key) === name || (key === listKey && listRegularPlurals(toSingular(name)).includes(name));
  const foreignKey = [name + suffix, listKey].find((key) => hasKey(owner, key) && matchesRelationName(key));
  const resource = foreignKey && findParentCollection(dataset, name);
  return resource ? { kind: 'parent', foreignKey, resource } : undefined;
}

/** Finds the link to the items of `resource` that reference an item of `owner`, such as a post's comments. */
function findChildrenLink(dataset: Dataset, owner: string, resource: string, hasKey: HasKey): ChildrenLink | undefined {
  const { conventions } = dataset;
  const isDeclared = (key: string): boolean => conventions.relations.get(resource)?.has(key) ?? false;
  const keys = listForeignKeys(dataset, resource, owner);
  const listKey = `${getDefaultForeignKey(conventions, owner)}s`;
  const foreignKey = [...keys, listKey].find((key) => (isDeclared(key) ? keys.includes(key) : hasKey(resource, key)));
  if (foreignKey === undefined) return undefined;
  return { kind: 'children', resource, foreignKey, idField: conventions.getIdField(owner) };
}

/**
 * Finds a many-to-many link through a join collection. A collection counts as a join only if it has a declared
 * relation, or if its name contains both sides, as `postTags` does.
 */
function findJoinLink(dataset: Dataset, owner: string, resource: string, hasKey: HasKey): Link | undefined {
  const isNamedAfter = (join: string, side: string): boolean =>
    [side, toSingular(side)].some((word) => join.toLowerCase().includes(word.toLowerCase()));
  for (const join of owner === resource ? [] : dataset.collectionNames) {
    const isJoin =
      dataset.conventions.relations.has(join) || (isNamedAfter(join, owner) && isNamedAfter(join, resource));
    if (!isJoin || join === owner || join === resource) continue;
    const [through, onward] = [owner, resource].map((side) => findChildrenLink(dataset, side, join, hasKey));
    if (through && onward) return { kind: 'join', resource, through, foreignKey: onward.foreignKey };
  }
  return undefined;
}

/**
 * Finds the link for the relation `name` of the collection `owner`, from the declared relations or from the keys that
 * the items have.
 */
export function findKnownLink(dataset: Dataset, owner: string, name: string, hasKey: HasKey): Link | undefined {
  const parentLink = findParentLink(dataset, owner, name, hasKey);
  if (parentLink || !dataset.collection(name)) return parentLink;
  return findChildrenLink(dataset, owner, name, hasKey) ?? findJoinLink(dataset, owner, name, hasKey);
}

export function buildDefaultChildrenLink(conventions: Conventions, owner: string, child: string): Link {
  const foreignKey = getDefaultForeignKey(conventions, owner);
  return { kind: 'children', resource: child, foreignKey, idField: conventions.getIdField(owner) };
}

/**
 * Like `findKnownLink`, but falls back to the conventional foreign key if no item has the key yet. If `linkKind` is
 * `parent`, only a link to a parent is considered. Returns undefined only if no collection matches the name.
 */
export function resolveLink(
  dataset: Dataset,
  owner: string,
  name: string,
  linkKind: 'parent' | 'any',
): Link | undefined {
  const hasKey: HasKey = (collection, key) => dataset.collection(collection)?.hasField(key) ?? false;
  const knownLink =
    linkKind === 'parent' ? findParentLink(dataset, owner, name, hasKey) : findKnownLink(dataset, owner, name, hasKey);
  if (knownLink) return knownLink;
  if (linkKind === 'any' && dataset.collection(name)) return buildDefaultChildrenLink(dataset.conventions, owner, name);
  const resource = findParentCollection(dataset, name);
  if (resource === undefined) return undefined;
  return { kind: 'parent', resource, foreignKey: name + dataset.conventions.foreignKeySuffix };
}

export function findReferencingRows(children: Collection, foreignKey: string, idText: string): Row[] {
  const isReferencing = ({ value }: Row): boolean =>
    isArray(getField(value, foreignKey))
      ? getForeignKeyIds(value, foreignKey).includes(idText)
      : getIdText(value, foreignKey) === idText;
  return children.findCandidatesByField(foreignKey, [idText]).filter(isReferencing);
}

export function findLinkedRows(dataset: Dataset, link: Link, item: Json): Row[] {
  const collection = dataset.collection(link.resource);
  if (!collection) return [];
  if (link.kind === 'children') {
    const id = getIdText(item, link.idField);
    return id === undefined ? [] : findReferencingRows(collection, link.foreignKey, id);
  }
  const rowsWithKey = link.kind === 'join' ? findLinkedRows(dataset, link.through, item) : [{ value: item }];
  const ids = new Set(rowsWithKey.flatMap(({ value }) => getForeignKeyIds(value, link.foreignKey)));
  return [...ids].flatMap((id) => collection.find(id) ?? []);
}

export function isToOneLink(link: Link, item: Json): boolean {
  return link.kind === 'parent' && !isArray(getField(item, link.foreignKey));
}

/** `purpose` completes the message: with `to embed`, it reads `No collection "tags" to embed.` */
export function createUnknownRelationProblem(dataset: Dataset, name: string, purpose: string): Problem {
  return new Problem('invalid_query', `No collection ${quote(name)} ${purpose}.`, {
    hint: didYouMean(name, dataset.collectionNames),
  });
}
