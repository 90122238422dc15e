import { toSingular } from '../../../core/inflect.js';
import type { Json } from '../../../core/json/value.js';
import { normalizeName, type Schemas } from '../document/schemas.js';
import { ATTRIBUTES_FIELD } from './resource.js';

/** Two schemas describe the same kind of item if the larger one has at least this share of the other's fields. */
export const MIN_OVERLAP = 0.5;

const MAX_ENVELOPE_DEPTH = 3;
/** The usual names of the field in which an envelope, such as `{"data": [...], "total": 3}`, has its items. */
const WRAPPER_KEY =
  /^(?:data|results?|items?|records?|payload|response|content|values?|entries|elements|rows|list|embedded|objects?|docs|hits|resources?)$/;
/** The fields that an envelope has beside its items. */
const METADATA_KEY =
  /^(?:meta(?:data)?|links?|status(?:code)?|code|success|ok|messages?|msg|errors?|warnings?|included|facets?|sort|filters?|pag\w+|requestid|traceid|timestamp|type|kind|object|version|jsonapi|etag)$/;
const PAGING_KEY =
  /total|count|page|size|limit|offset|skip|next|prev|first|last|more|cursor|token|url|uri|href|self|start|end|took/;
/** An object with one of these fields is an item, not an envelope. */
const IDENTITY_KEY = /^(?:id|uuid|slug|name|title)$/;

/** Where a body has its item or its list. The path is empty if the body is the item or the list itself. */
export interface ItemLocation {
  readonly path: readonly string[];
  /** The schema of one item. */
  readonly schema: Json;
  readonly isList: boolean;
}

/**
 * For the resource `articles`, this is true for `article`, `articles` and `articleList`. The end of the name counts too
 * if it has at least four letters, as `post` does for `blogPosts`.
 */
function isNamedAfter(key: string, resourceName: string): boolean {
  const [word, name] = [key, resourceName].map((text) => toSingular(normalizeName(text)));
  return word === name || word === `${name}list` || Boolean(word && word.length > 3 && name?.endsWith(word));
}

/**
 * Finds the item or the list in the schema of a body. `resourceName` is the last word of the path, such as `articles`.
 * Returns undefined if the body holds no objects.
 */
export function locateItems(
  schemas: Schemas,
  schema: Json | undefined,
  resourceName: string,
  depth = 0,
): ItemLocation | undefined {
  if (schema === undefined) return undefined;
  const elements = schemas.getElements(schema);
  if (elements !== undefined)
    return (schemas.getType(elements) ?? 'object') === 'object'
      ? { path: [], schema: elements, isList: true }
      : undefined;
  if (!schemas.isObject(schema)) return undefined;
  const wholeBody = { path: [], schema, isList: false };
  const fields = [...schemas.getFields(schema)];
  if (depth === MAX_ENVELOPE_DEPTH || fields.some(([key]) => IDENTITY_KEY.test(normalizeName(key)))) return wholeBody;

  const payloadFields = fields.filter(
    ([key]) => !METADATA_KEY.test(normalizeName(key)) || isNamedAfter(key, resourceName),
  );
  const candidates = payloadFields.flatMap(([key, field]) => {
    const inner = locateItems(schemas, field, resourceName, depth + 1);
    // The rank is 2 or more for a field that is named after the resource, 1 for a name such as `data`, and else 0.
    const rank = Number(isNamedAfter(key, resourceName)) * 2 + Number(WRAPPER_KEY.test(normalizeName(key)));
    return inner ? [{ ...inner, path: [key, ...inner.path], rank }] : [];
  });
  const [best] = candidates.toSorted((a, b) => b.rank - a.rank);
  if (!best) return wholeBody;
  // An object around a list is an envelope if the list ranks above 0, or has only paging fields and metadata beside it.
  const isPage =
    best.isList &&
    (best.rank > 0 || payloadFields.every(([key]) => key === best.path[0] || PAGING_KEY.test(normalizeName(key))));
  // An object around an object is an envelope if the inner one is named after the resource. It is also one if the inner
  // object has only metadata beside it, and either has a name such as `data` or is a top-level field of the body.
  const isWrapper = best.rank > 1 || (payloadFields.length === 1 && (best.rank > 0 || depth === 0));
  // An object that is not an envelope is the item itself.
  return isPage || isWrapper ? { path: best.path, schema: best.schema, isList: best.isList } : wholeBody;
}

/** Lists the names of an item's fields. JSON:API keeps most of them under `attributes`. */
function listFieldNames(schemas: Schemas, schema: Json | undefined): string[] {
  return [...schemas.getFields(schema)].flatMap(([key, field]) => {
    const attributes = key === ATTRIBUTES_FIELD ? schemas.getFields(field).keys() : [];
    return [key, ...attributes].map(normalizeName);
  });
}

function countShared(first: readonly string[], second: readonly string[]): number {
  return first.filter((name) => second.includes(name)).length;
}

/** Returns the share of the fields of the smaller schema that the other has too, from 0 to 1. */
export function measureOverlap(schemas: Schemas, first: Json | undefined, second: Json | undefined): number {
  const [a = [], b = []] = [first, second].map((schema) => listFieldNames(schemas, schema));
  return countShared(a, b) / Math.max(Math.min(a.length, b.length), 1);
}

/**
 * Finds the item in the schema of a body, as `locateItems` does. It also compares with `itemSchema`, the known schema
 * of an item, so that an item with an object among its fields is not mistaken for an envelope.
 */
export function locateItem(
  schemas: Schemas,
  schema: Json | undefined,
  resourceName: string,
  itemSchema: Json | undefined,
): ItemLocation | undefined {
  const location = locateItems(schemas, schema, resourceName);
  if (!location || schema === undefined) return location;
  const measure = (each: Json): number => measureOverlap(schemas, each, itemSchema);
  const countItemFields = (each: Json): number =>
    countShared(listFieldNames(schemas, each), listFieldNames(schemas, itemSchema));
  const [outerOverlap, innerOverlap] = [measure(schema), measure(location.schema)];
  // An envelope may have any fields beside its item, even an id. The item is recognised by the fields that it shares
  // with `itemSchema`.
  for (const [key, field] of schemas.getFields(schema)) {
    const mayWrap = WRAPPER_KEY.test(normalizeName(key)) || isNamedAfter(key, resourceName);
    const overlap = mayWrap && !schemas.getFields(itemSchema).has(key) ? measure(field) : 0;
    // A reference such as `item: {id}` overlaps fully too, so the number of shared fields is compared as well.
    if (
      overlap >= MIN_OVERLAP &&
      overlap > Math.max(outerOverlap, innerOverlap) &&
      countItemFields(field) >= countItemFields(schema)
    )
      return { path: [key], schema: field, isList: false };
  }
  const [outerKey] = location.path;
  if (outerKey === undefined) return location;
  // In `{"comment": {"comment": "Hi"}}`, the outer `comment` is an object, but the item's field `comment` is a string.
  // So the outer object is an envelope.
  const itemFieldType = schemas.getType(schemas.getFields(itemSchema).get(outerKey));
  if (
    itemFieldType !== undefined &&
    itemFieldType !== 'object' &&
    itemFieldType !== 'array' &&
    innerOverlap >= MIN_OVERLAP
  )
    return location;
  const isFieldOfItem = schemas.getFields(itemSchema).has(outerKey)
    ? outerOverlap >= innerOverlap
    : outerOverlap > innerOverlap;
  return isFieldOfItem ? { path: [], schema, isList: false } : location;
}
