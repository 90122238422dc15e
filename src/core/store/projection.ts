import { pluralOf } from '../inflect.js';
import { isNumber } from '../json/number.js';
import { fieldOf, isObject, type Json, objectFrom, withField } from '../json/value.js';
import type { Embed, Projection } from '../query/query.js';
import { compileSelection } from '../query/select.js';
import type { Dataset } from './dataset.js';
import { leadsToOne, linkNamed, noRelatedCollection, rowsLinkedTo } from './relations.js';

export function withIdAsText(item: Json, idField: string): Json {
  const id = fieldOf(item, idField);
  return isObject(item) && isNumber(id) ? withField(item, idField, String(id)) : item;
}

type Presenter = (resource: string, item: Json) => Json;

/** Returns a function that finds what to embed in an item. That function returns undefined for a missing parent. */
function compileEmbed(
  dataset: Dataset,
  owner: string,
  { name, isParent, ifUnknown }: Embed,
  present: Presenter,
): (item: Json) => Json | undefined {
  const link = linkNamed(dataset, owner, name, isParent ? 'parent' : 'any');
  if (!link && !ifUnknown) throw noRelatedCollection(dataset, isParent ? pluralOf(name) : name, 'to embed');
  if (!link) return () => (ifUnknown === 'empty-list' ? [] : undefined);
  return (item) => {
    const related = rowsLinkedTo(dataset, link, item).map(({ value }) => present(link.resource, value));
    return leadsToOne(link, item) ? related[0] : related;
  };
}

/** Returns a function that applies embeds and field selection to an item of the list `owner`, for a response. */
export function compileProjection(
  dataset: Dataset,
  owner: string,
  { embeds, selection, hasIdsAsText }: Projection,
): (item: Json) => Json {
  const { conventions } = dataset;
  const present: Presenter = (resource, item) =>
    hasIdsAsText ? withIdAsText(item, conventions.idFieldOf(resource)) : item;
  const finders = embeds.map((embed) => [embed.name, compileEmbed(dataset, owner, embed, present)] as const);
  const select = selection && compileSelection(selection, conventions.idFieldOf(owner));

  function embed(item: Json): Json {
    if (finders.length === 0 || !isObject(item)) return item;
    const fields = Object.entries(item);
    for (const [name, find] of finders) {
      const related = find(item);
      if (related !== undefined) fields.push([name, related]);
    }
    return objectFrom(fields);
  }

  return (item) => {
    const whole = embed(present(owner, item));
    return select ? select(whole) : whole;
  };
}
