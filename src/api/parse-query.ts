import { Problem, quote } from '../core/errors.js';
import { parseJson } from '../core/json/parse.js';
import {
  comparison,
  type Filter,
  type HasField,
  operatorNamed,
  OPERATORS,
  type Projection,
  type Query,
  type Selection,
  type SortKey,
  sortKeyOf,
} from '../core/query/query.js';
import { parseWhere } from '../core/query/where.js';
import type { Parameters } from './parameters.js';
import { type Slice, takeSlice } from './slice.js';

/** A cache buster, and a simulated delay. */
const NO_FILTERS = ['_', '_delay'];
/** `price_gte`, `price:gte` or `price[gte]`. */
const OPERATOR_SUFFIX = /^(.+)([_:]|\[(?=.*\]$))([A-Za-z]+)\]?$/s;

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

function takeSort(parameters: Parameters): SortKey[] {
  const orders = parameters.takeNames('_order').map((order) => {
    if (/^(?:asc|desc)$/i.test(order)) return order.toLowerCase();
    throw new Problem('invalid_query', `_order must be asc or desc, not ${quote(order)}.`);
  });
  const underscored = parameters.takeList('_sort');
  return [
    ...parameters
      .takeList('sort')
      .map((entry, index) => sortKeyOf(entry, underscored.length > 0 || orders[index] !== 'asc')),
    ...underscored.map((entry, index) => sortKeyOf(entry, orders[index] === 'desc')),
  ];
}

function fieldFilter(name: string, values: string[], hasField: HasField): Filter {
  const [, field = '', mark, suffix = ''] = OPERATOR_SUFFIX.exec(name) ?? [];
  const operator = operatorNamed(suffix);
  const isMisspelt = !operator && mark !== undefined && mark !== '_' && hasField(field);
  if (!(operator || isMisspelt) || hasField(name)) return comparison(name, 'eq', values);
  if (operator) return comparison(field, operator, values);
  throw new Problem('invalid_query', `In ${quote(name)}, ${quote(suffix)} is no operator.`, {
    hint: `Use ${OPERATORS.join(', ')}, or a dot for a nested field.`,
  });
}

/** axios and jQuery write a list as `id[]=1&id[]=2`, and qs as `id[0]=1&id[1]=2`. */
function plainNameOf(name: string, hasField: HasField): string {
  const plain = name.replace(/\[\d*\]$/, '');
  return plain === name || hasField(name) ? name : plain;
}

/** Takes all that is left, so it comes last. */
function takeFilters(parameters: Parameters, hasField: HasField, maxDepth: number): Filter[] {
  parameters.take(...NO_FILTERS);
  const texts = parameters.take('q', '_text').filter((text) => text !== '');
  const wheres = parameters.take('_where').map((text) => parseJson(text, { subject: '_where', maxDepth }));
  return [
    ...[...parameters.rest((name) => plainNameOf(name, hasField))].map(([name, values]) =>
      fieldFilter(name, values, hasField),
    ),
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
