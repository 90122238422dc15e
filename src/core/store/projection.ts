import { toPlural } from '../inflect.js';
import { isNumber } from '../json/number.js';
import { getField, isObject, type Json, buildObject, withField } from '../json/value.js';
import type { Embed, Projection } from '../query/query.js';
import { compileSelection } from '../query/select.js';
import type { Dataset } from './dataset.js';
import { isToOneLink, resolveLink, createUnknownRelationProblem, findLinkedRows } from './relations.js';

export function withIdAsText(item: Json, idField: string): Json {
  const id = getField(item, idField);
  return isObject(item) && isNumber(id) ? withField(item, idField, String(id)) : item;
}

type ItemFormatter = (resource: string, item: Json) => Json;

/**
 * Returns a function that finds the related data to embed in an item of the collection `owner`. That function returns
 * undefined if there is nothing to embed, as when the item's parent does not exist.
 */
function compileEmbed(
  dataset: Dataset,
  owner: string,
  { name, isParent, ifUnknown }: Embed,
  formatItem: ItemFormatter,
): (item: Json) => Json | undefined {
  const link = resolveLink(dataset, owner, name, isParent ? 'parent' : 'any');
  if (!link && !ifUnknown) throw createUnknownRelationProblem(dataset, isParent ? toPlural(name) : name, 'to embed');
  if (!link) return () => (ifUnknown === 'empty-list' ? [] : undefined);
  return (item) => {
    const related = findLinkedRows(dataset, link, item).map(({ value }) => formatItem(link.resource, value));
    return isToOneLink(link, item) ? related[0] : related;
  };
}

/** Returns a function that applies embeds and field selection to an item of the list `owner`, for a response. */
export function compileProjection(
  dataset: Dataset,
  owner: string,
  { embeds, selection, hasIdsAsText }: Projection,
): (item: Json) => Json {
  const { conventions } = dataset;
  const formatItem: ItemFormatter = (resource, item) =>
    hasIdsAsText ? withIdAsText(item, conventions.getIdField(resource)) : item;
  const finders = embeds.map((embed) => [embed.name, compileEmbed(dataset, owner, embed, formatItem)] as const);
  const select = selection && compileSelection(selection, conventions.getIdField(owner));

  function embed(item: Json): Json {
    if (finders.length === 0 || !isObject(item)) return item;
    const fields = Object.entries(item);
    for (const [name, find] of finders) {
      const related = find(item);
      if (related !== undefined) fields.push([name, related]);
    }
    return buildObject(fields);
  }

  return (item) => {
    const withEmbeds = embed(formatItem(owner, item));
    return select ? select(withEmbeds) : withEmbeds;
  };
}
