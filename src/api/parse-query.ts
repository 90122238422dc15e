import { Problem, quote } from '../core/errors.js';
import { parseJson } from '../core/json/parse.js';
import {
  comparison,
  type Filter,
  type HasField,
  operatorNamed,
  type Projection,
  type Query,
  type Selection,
  type SortKey,
} from '../core/query/query.js';
import { parseWhere } from '../core/query/where.js';
import type { Parameters } from './parameters.js';
import { type Slice, takeSlice } from './slice.js';

const CACHE_BUSTER = '_';
const OPERATOR_SUFFIX = /^(.+)[_:]([A-Za-z]+)$/s;

function takeSelection(parameters: Parameters): Selection | undefined {
  const [only, selected] = [parameters.takeNames('fields'), parameters.takeNames('_select')];
  if (only.length === 0 && selected.length === 0) return undefined;
  return {
    include: [...only, ...selected.filter((field) => !field.startsWith('-'))],
    exclude: selected.filter((field) => field.startsWith('-')).map((field) => field.slice(1)),
    keepsId: selected.length > 0,
  };
}

export function takeProjection(parameters: Parameters): Projection {
  const embedsOf = (isParent: boolean, ...names: string[]): Projection['embeds'] =>
    [...new Set(parameters.takeNames(...names))].map((name) => ({ name, isParent }));
  return {
    embeds: [...embedsOf(false, '_embed', '_populate'), ...embedsOf(true, '_expand')],
    selection: takeSelection(parameters),
  };
}

/** A leading space is a `+` that the query string decoded. */
function sortKeyOf(entry: string, descendsUnmarked: boolean): SortKey {
  const field = entry.trim().replace(/^[+-]/, '');
  if (entry.trim().startsWith('-')) return { field, descending: true };
  return { field, descending: descendsUnmarked && !/^[+ ]/.test(entry) };
}

function takeSort(parameters: Parameters): SortKey[] {
  const orders = parameters.takeNames('_order').map((order) => {
    if (/^(?:asc|desc)$/i.test(order)) return order.toLowerCase();
    throw new Problem('invalid_query', `_order must be asc or desc, not ${quote(order)}.`);
  });
  return [
    ...parameters.takeList('sort').map((entry) => sortKeyOf(entry, true)),
    ...parameters.takeList('_sort').map((entry, index) => sortKeyOf(entry, orders[index] === 'desc')),
  ];
}

function fieldFilter(name: string, values: string[], hasField: HasField): Filter {
  const [, field = '', suffix = ''] = OPERATOR_SUFFIX.exec(name) ?? [];
  const operator = operatorNamed(suffix);
  return operator && !hasField(name) ? comparison(field, operator, values) : comparison(name, 'eq', values);
}

/** Takes all that is left, so it comes last. */
function takeFilters(parameters: Parameters, hasField: HasField, maxDepth: number): Filter[] {
  parameters.take(CACHE_BUSTER);
  const texts = parameters.take('q', '_text').filter((text) => text !== '');
  const wheres = parameters.take('_where').map((text) => parseJson(text, { subject: '_where', maxDepth }));
  return [
    ...[...parameters.rest()].map(([name, values]) => fieldFilter(name, values, hasField)),
    ...wheres.flatMap((where) => parseWhere(where, hasField)),
    ...texts.map((text): Filter => ({ kind: 'text', text })),
  ];
}

export function takeQuery(parameters: Parameters, hasField: HasField, maxDepth: number): Query & Slice {
  const slice = takeSlice(parameters);
  const projection = takeProjection(parameters);
  const sort = takeSort(parameters);
  return { ...slice, ...projection, sort, filters: takeFilters(parameters, hasField, maxDepth) };
}
