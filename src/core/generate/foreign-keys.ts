import { Problem, quote } from '../errors.js';
import { listRegularPlurals, toPlural, toSingular } from '../inflect.js';
import { isContainer, isObject, type Json } from '../json/value.js';
import type { Dataset } from '../store/dataset.js';
import type { Id } from '../store/ids.js';
import { toRelationName } from '../store/relations.js';
import { type Field, denotesPerson, toWords, type ValueGenerator } from './field.js';

/** The collections that exist or are being generated. */
export interface KnownCollections {
  readonly dataset: Dataset;
  readonly names: readonly string[];
  /**
   * Returns the ids of a collection's existing and new items, and generates the new items on the first call. The list
   * grows while the collection is generated.
   */
  getIds(name: string): readonly Id[];
  isBeingGenerated(name: string): boolean;
}

/**
 * Returns the collection that the field `key` of `collectionName` points at, or undefined if it is not a foreign key.
 * `examples` are the field's existing values. If the collection has to be guessed, they must all be ids in it.
 */
export function findReferencedCollection(
  collections: KnownCollections,
  collectionName: string,
  key: string,
  examples: readonly Json[],
): string | undefined {
  const { dataset, names } = collections;
  const declaredTarget = dataset.conventions.relations.get(collectionName)?.get(key);
  if (declaredTarget !== undefined) return declaredTarget;
  if (key === dataset.conventions.getIdField(collectionName)) return undefined;
  const relation = toRelationName(dataset, key);
  const hasKeySuffix = relation !== key;
  const findCollectionByName = (text: string): string | undefined => {
    const singular = toSingular(text);
    const candidates = [toPlural(singular), ...listRegularPlurals(singular), singular].map(toWords);
    return names.find((name) => candidates.includes(toWords(name)));
  };
  const namedCollection = findCollectionByName(relation);
  if (hasKeySuffix && namedCollection !== undefined) return namedCollection;
  // A MongoDB reference has no `Id` suffix, as in `user: "65f…"`, so only string examples can reveal one.
  if (!hasKeySuffix && !examples.some((example) => typeof example === 'string')) return undefined;

  // A key such as `homeTeamId`, `parentId` or `assigneeId` names a role, so its collection has to be guessed. A guess
  // is accepted only if every example is an id in that collection.
  const name = toWords(toSingular(relation));
  const words = name.split(' ');
  const isSelfReference = name === 'parent' || (name === 'manager' && denotesPerson(toWords(collectionName)));
  const guesses = [
    ...words.map((_, start) => findCollectionByName(words.slice(start).join(' '))),
    isSelfReference
      ? collectionName
      : denotesPerson(name) || /\bby$/.test(name)
        ? findCollectionByName('user')
        : undefined,
  ];
  const isIdOf = (target: string, id: Json): boolean =>
    id !== null && !isContainer(id) && dataset.collection(target)?.find(String(id)) !== undefined;
  return guesses.find((guess) => guess !== undefined && examples.every((id) => isIdOf(guess, id)));
}

/**
 * Returns a generator that picks an id of the referenced collection, whose newly generated items count too. Returns
 * undefined if the field is not a foreign key.
 */
export function compileForeignKey(
  collections: KnownCollections,
  collectionName: string,
  field: Field,
): ValueGenerator | undefined {
  const { key, examples, schema } = field;
  const target = findReferencedCollection(collections, collectionName, key, examples);
  if (target === undefined) return undefined;
  const ids = collections.getIds(target);
  if (ids.length === 0 && target !== collectionName) {
    throw new Problem(
      'cannot_generate',
      `${quote(key)} of ${quote(collectionName)} points at ${quote(target)}, which has no items.`,
      {
        hint: collections.isBeingGenerated(target)
          ? `The two point at each other, so add one item to ${target} first.`
          : `Generate ${target} too.`,
      },
    );
  }
  const [first] = examples;
  const type = first === undefined ? isObject(schema) && schema.type : typeof first;
  return ({ faker }) => {
    // The first item of a collection that points at itself has nothing to point at.
    const id = ids.length > 0 ? faker.helpers.arrayElement(ids) : null;
    if (type === 'string' && typeof id === 'number') return String(id);
    return type === 'number' && typeof id === 'string' && /^[1-9]\d{0,14}$/.test(id) ? Number(id) : id;
  };
}
