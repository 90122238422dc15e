import { quote } from '../../core/errors.js';
import { isObject, type Json } from '../../core/json/value.js';
import { MATCH_ALL_QUERY, OPERATORS, type SortKey } from '../../core/query/query.js';
import type { ListView } from '../../core/store/reader.js';
import { didYouMean } from '../../core/suggest.js';
import type { Dialect } from '../../settings/dialects.js';
import type { QueryParameters } from './query-parameters.js';
import type { UnknownField } from './parse-query.js';
import { PAGING_STYLES } from './slice.js';

export const QUERY_WARNING_HEADER = 'X-Query-Warning';

/** Keeps the header short, however many parameters a request has. */
const MAX_WARNINGS = 3;
/** The number of items that are searched for a field with a similar name. */
const SAMPLE_SIZE = 20;

/** For each of this server's parameters, the names that other APIs use, in lower case and without separators. */
const SYNONYMS: Readonly<Record<string, RegExp>> = {
  _page: /^(?:p|page|page(?:no|num|number|index)|currentpage)$/,
  _limit: /^(?:limit|take|top|size|count|first|max|maxresults|page(?:size|limit)|(?:items)?perpage)$/,
  _start: /^(?:start|startindex|offset|skip|from)$/,
  q: /^(?:s|search(?:term|text|query|string)?|query|keywords?|term|text|filter)$/,
  _sort: /^(?:sort|sort(?:by|field)|orderby|ordering)$/,
  _order: /^(?:order|dir|direction|sort(?:order|dir|direction))$/,
  _select: /^(?:select|fields|columns)$/,
  _embed: /^(?:embed|includes?|populate|with)$/,
  _expand: /^expand$/,
  _where: /^where$/,
  _group: /^group(?:by)?$/,
};

/**
 * Adapts the suggested parameter `name` to the paging parameter that the request already has, because the two must form
 * a valid pair. For example, `_limit` becomes `take` if the request has `skip`.
 */
function adaptToPagingStyle(name: string, parameters: QueryParameters, { paging }: Dialect): string {
  if (paging !== 'range')
    return name === '_limit' && paging === 'page-object' && !parameters.has('_start') ? '_per_page' : name;
  if (name === '_limit') return PAGING_STYLES.find(({ start }) => parameters.has(start))?.size ?? name;
  if (name !== '_page' && name !== '_start') return name;
  const kind = name === '_page' ? 'page-and-size' : 'offset-and-limit';
  return PAGING_STYLES.find((style) => style.kind === kind && parameters.has(style.size))?.start ?? name;
}

/** The names of an item's fields, and the dotted paths of those one level below. */
function listFieldPaths(item: Json): string[] {
  const listEntries = (value: Json): [string, Json][] => (isObject(value) ? Object.entries(value) : []);
  return listEntries(item).flatMap(([key, value]) => [key, ...listEntries(value).map(([inner]) => `${key}.${inner}`)]);
}

function suggestCorrection(
  field: string,
  view: ListView,
  parameters: QueryParameters,
  dialect: Dialect,
): string | undefined {
  const word = field.toLowerCase().replaceAll(/[^a-z]/g, '');
  for (const [name, synonyms] of Object.entries(SYNONYMS))
    if (synonyms.test(word)) return `The nearest parameter is ${quote(adaptToPagingStyle(name, parameters, dialect))}.`;
  const fields = [...new Set(view.run({ ...MATCH_ALL_QUERY, limit: SAMPLE_SIZE }).items.flatMap(listFieldPaths))];
  const withOperators = fields
    .filter((name) => field.startsWith(`${name}_`))
    .flatMap((name) => OPERATORS.map((operator) => `${name}_${operator}`));
  const pagingNames = PAGING_STYLES.flatMap(({ start, size }) => [start, size]);
  // Other APIs write a filter as `filter[title]`.
  return didYouMean(field.replace(/^filters?\[(.+)\]$/, '$1'), [
    ...fields,
    ...withOperators,
    ...Object.keys(SYNONYMS),
    ...pagingNames.filter((name) => dialect.hasPlainParameters || name.startsWith('_')),
  ]);
}

/**
 * Builds up to `MAX_WARNINGS` warnings about filters on unknown fields. Each states the filter's effect, and suggests a
 * correction if there is one.
 */
export function describeUnknownFields(
  unknownFields: readonly UnknownField[],
  view: ListView,
  parameters: QueryParameters,
  dialect: Dialect,
): string[] {
  return unknownFields.slice(0, MAX_WARNINGS).map(({ field, isIgnored }) => {
    const effect = isIgnored ? 'is ignored' : 'matches nothing';
    const cause = `No item of ${quote(view.name)} has the field ${quote(field)}, so that filter ${effect}.`;
    const hint = suggestCorrection(field, view, parameters, dialect);
    return hint ? `${cause} ${hint}` : cause;
  });
}

/**
 * Builds up to `MAX_WARNINGS` warnings about sort fields that no item has. Such a field is often a direction, as in
 * `sort=title,desc`.
 */
export function describeUnknownSortKeys(sort: readonly SortKey[], view: ListView): string[] {
  return sort
    .filter(({ field }) => !view.hasField(field))
    .slice(0, MAX_WARNINGS)
    .map(({ field }) => {
      const hint = /^(?:asc|desc)$/i.test(field) ? ' To write a direction like that, set Api.SortStyle to suffix.' : '';
      return `No item of ${quote(view.name)} has the field ${quote(field)}, so sorting by it changes nothing.${hint}`;
    });
}

/** A header can only hold ASCII safely, so any other character is escaped as in JSON. */
export function formatWarningHeader(warnings: readonly string[]): string {
  return warnings.join(' ').replaceAll(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
