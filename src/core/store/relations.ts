import { Problem, quote } from '../errors.js';
import { pluralOf, singularOf } from '../inflect.js';
import { isObject, type Json, objectFrom } from '../json/value.js';
import type { Embed } from '../query/query.js';
import { didYouMean } from '../suggest.js';
import type { Collection } from './collection.js';
import type { Dataset } from './dataset.js';
import { idTextOf } from './ids.js';
import type { Row } from './row-index.js';

/** The field by which other items point at those of a collection: `postId` for `posts`. */
export function foreignKeyTo(dataset: Dataset, collection: string): string {
  return singularOf(collection) + dataset.conventions.foreignKeySuffix;
}

export function rowsPointingAt(children: Collection, foreignKey: string, idText: string): Row[] {
  return children.candidatesFor(foreignKey, [idText]).filter((row) => idTextOf(row.value, foreignKey) === idText);
}

export function noRelatedCollection(dataset: Dataset, name: string, purpose: string): Problem {
  return new Problem('invalid_query', `No collection ${quote(name)} ${purpose}.`, {
    hint: didYouMean(name, dataset.collectionNames),
  });
}

function compileEmbed(dataset: Dataset, owner: string, { name, isParent }: Embed): (item: Json) => Json | undefined {
  const parentKey = name + dataset.conventions.foreignKeySuffix;
  const parents = dataset.collection(pluralOf(name)) ?? dataset.collection(name);
  const children = dataset.collection(name);
  // A name such as "staff" can mean either side, and then the owner's own key decides.
  if (children && !isParent && !dataset.collection(owner)?.hasField(parentKey)) {
    const [foreignKey, idField] = [foreignKeyTo(dataset, owner), dataset.conventions.idFieldOf(owner)];
    return (item) => {
      const id = idTextOf(item, idField);
      return id === undefined ? [] : rowsPointingAt(children, foreignKey, id).map((row) => row.value);
    };
  }
  if (!parents) throw noRelatedCollection(dataset, isParent ? pluralOf(name) : name, 'to embed');
  return (item) => {
    const id = idTextOf(item, parentKey);
    return id === undefined ? undefined : parents.find(id)?.value;
  };
}

/** Adds related items to each item of the list named `owner`. A missing parent adds nothing. */
export function compileEmbeds(dataset: Dataset, owner: string, embeds: readonly Embed[]): (item: Json) => Json {
  const finders = embeds.map((embed) => [embed.name, compileEmbed(dataset, owner, embed)] as const);
  return (item) => {
    if (!isObject(item)) return item;
    const fields = Object.entries(item);
    for (const [name, find] of finders) {
      const related = find(item);
      if (related !== undefined) fields.push([name, related]);
    }
    return objectFrom(fields);
  };
}
