import { getField, type Json } from '../../core/json/value.js';
import type { Parameter } from '../../http/url.js';
import type { ContractDocument } from './document.js';

const DELIMITERS = new Map<Json | undefined, string>([
  ['spaceDelimited', ' '],
  ['pipeDelimited', '|'],
]);
/** The query parameters that this server's lists support, apart from field filters. */
const SUPPORTED_PARAMETER = /^(?:_.*|q|limit|offset|skip|take|page|fields)$/;
const PAGE_SIZE = /^(?:per_?page|page_?size|size)$/i;
const FIELD_IN_NAME = /^(.+?)(?:[_:][A-Za-z]+|\[\w*\])?$/;

/** Splits one value of an array parameter into elements. By default a query parameter is repeated, not split. */
export function splitArrayParameter(definition: Json | undefined, text: string): string[] {
  const delimiter = DELIMITERS.get(getField(definition, 'style'));
  const isRepeated = getField(definition, 'in') === 'query' && (getField(definition, 'explode') ?? !delimiter) === true;
  return isRepeated ? [text] : text.split(delimiter ?? ',');
}

/** Translates the query of a contract's list request to this server's parameters, and drops the unsupported ones. */
export function translateListQuery(
  parameters: readonly Parameter[],
  definitions: readonly Json[],
  document: ContractDocument,
  hasField: (field: string) => boolean,
): string {
  const isPaged = parameters.some(({ name }) => name === 'page');
  const translate = ({ name, value, raw }: Parameter): string[] => {
    const definition = definitions.find(
      (candidate) => getField(candidate, 'in') === 'query' && getField(candidate, 'name') === name,
    );
    const getKeyword = (keyword: string): Json | undefined =>
      document.findInSchema(getField(definition, 'schema'), keyword);
    const withValue = (text: string, newName = name): string =>
      `${encodeURIComponent(newName)}=${encodeURIComponent(text)}`;
    if (name === 'page' && (getKeyword('minimum') ?? getKeyword('default')) === 0)
      return [withValue(`${Number(value) + 1}`)];
    if (name === 'limit' || (PAGE_SIZE.test(name) && !hasField(name)))
      return [withValue(value, isPaged ? 'per_page' : 'limit')];
    // Use `_sort`, because `sort` follows the .NET server's API, where a field without a sign sorts descending.
    if (name === 'sort') return hasField(value.replace(/^[-+ ]|,.*/g, '')) ? [`_${raw}`] : [];
    if (SUPPORTED_PARAMETER.test(name)) return [raw];
    if (!hasField(name) && !hasField(FIELD_IN_NAME.exec(name)?.[1] ?? name)) return [];
    if (getKeyword('type') !== 'array') return [raw];
    return splitArrayParameter(definition, value).map((text) => withValue(text));
  };
  return parameters.flatMap(translate).join('&');
}
