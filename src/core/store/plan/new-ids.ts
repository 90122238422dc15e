import { randomBytes, randomUUID } from 'node:crypto';
import { Problem, quote } from '../../errors.js';
import { toExactInteger, numberFromLiteral } from '../../json/number.js';
import { describeKind, getField, isContainer, type JsonObject, buildObject, withField } from '../../json/value.js';
import type { Collection } from '../collection.js';
import type { IdRule } from '../conventions.js';
import { type Id, getItemId, parseNumericStringId } from '../ids.js';

/** Returns the item with the id. An existing id field keeps its position, and a new one becomes the first field. */
export function withId(item: JsonObject, idField: string, id: Id): JsonObject {
  const oldId = getField(item, idField);
  if (oldId === id) return item;
  return oldId === undefined ? buildObject([[idField, id], ...Object.entries(item)]) : withField(item, idField, id);
}

/** Returns the id that a body requests. Null and the empty string, which a blank form field sends, count as no id. */
function getRequestedId(item: JsonObject, idField: string): Id | undefined {
  const id = getField(item, idField);
  if (isContainer(id))
    throw new Problem('invalid_id', `The ${idField} must be text or a number, not ${describeKind(id)}.`);
  if (typeof id === 'string' && !id.isWellFormed()) {
    throw new Problem('invalid_id', `The ${idField} holds half of a surrogate pair, which no URL can name.`);
  }
  return id === null || id === '' ? undefined : id;
}

function findHighest(integers: readonly (number | bigint | undefined)[]): bigint | undefined {
  let highest: bigint | undefined;
  for (const integer of integers) {
    if (integer !== undefined && (highest === undefined || integer > highest)) highest = BigInt(integer);
  }
  return highest;
}

/** Returns a short random id that is safe in a URL. */
export function generateRandomId(): string {
  return randomBytes(8).toString('base64url');
}

/**
 * Returns an id for each new item. An id in the body is used, unless `rule.ignoresBodyId` or `rule.treatsZeroAsMissing`
 * applies to it. `isRetired` is true for the id of a deleted account. Such an id is not reused, because the new account
 * would own the deleted account's items.
 */
export function assignIds(
  collection: Collection,
  items: readonly JsonObject[],
  rule: IdRule,
  isRetired: (idText: string) => boolean,
): Id[] {
  const { idField, idSummary } = collection;
  const requestedIdPerItem = items.map((item) => {
    const id = rule.ignoresBodyId && idSummary.highestInteger !== undefined ? undefined : getRequestedId(item, idField);
    return rule.treatsZeroAsMissing && !id ? undefined : id;
  });
  const requestedIds = requestedIdPerItem.filter((id) => id !== undefined);

  const claimedIds = new Set<string>();
  const isTaken = (text: string): boolean =>
    claimedIds.has(text) || collection.find(text) !== undefined || isRetired(text);
  for (const text of requestedIds.map(String)) {
    if (isTaken(text)) {
      throw new Problem('id_taken', `The ${idField} ${quote(text)} is taken.`, {
        hint: `Leave the ${idField} out to get a new one, or use PUT to replace the item.`,
      });
    }
    claimedIds.add(text);
  }

  const highestInteger = findHighest([idSummary.highestInteger, ...requestedIds.map(toExactInteger)]);
  const highestNumericStringId = findHighest([
    idSummary.highestNumericStringId,
    ...requestedIds.map(parseNumericStringId),
  ]);
  const treatsNumericStringsAsText = rule.textIdStrategy === 'random' && highestNumericStringId !== undefined;
  const hasNonNumericIds =
    idSummary.hasNonNumericIds || requestedIds.some((id) => parseNumericStringId(id) === undefined);
  let lastSequentialId = highestInteger ?? highestNumericStringId ?? BigInt((rule.firstSequentialId ?? 0) - 1);
  const generate = (): Id => {
    if (rule.isAlwaysUuid) return randomUUID();
    if (rule.firstSequentialId === undefined) return generateRandomId();
    if (highestInteger === undefined && (hasNonNumericIds || treatsNumericStringsAsText))
      return rule.textIdStrategy === 'random' ? generateRandomId() : randomUUID();
    do lastSequentialId++;
    while (isTaken(String(lastSequentialId)));
    return highestInteger === undefined && highestNumericStringId !== undefined
      ? String(lastSequentialId)
      : numberFromLiteral(String(lastSequentialId));
  };
  return requestedIdPerItem.map((id) => id ?? generate());
}

/**
 * Returns the id for an item that PUT creates. It is the body's id if that has the same text as the path's. Otherwise
 * it is the path's id, which becomes a number if it is an integer, unless the collection has ids but no integer ids.
 */
export function chooseIdForPut(idText: string, item: JsonObject, collection: Collection): Id {
  const bodyId = getItemId(item, collection.idField);
  if (bodyId !== undefined && String(bodyId) === idText) return bodyId;
  if (idText === '') throw new Problem('invalid_id', 'The id in the URL is empty.');
  const { highestInteger, highestNumericStringId, hasNonNumericIds } = collection.idSummary;
  const hasOnlyTextIds = highestInteger === undefined && (highestNumericStringId !== undefined || hasNonNumericIds);
  return !hasOnlyTextIds && /^(?:0|-?[1-9]\d*)$/.test(idText) ? numberFromLiteral(idText) : idText;
}
