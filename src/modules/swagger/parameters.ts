import type { ParameterObject, SchemaObject } from '@nestjs/swagger';
import { OPERATORS } from '../../core/query/query.js';
import type { Dialect } from '../../settings/dialects.js';
import { inQuery, TEXT } from './operation.js';

const COUNT: SchemaObject = { type: 'integer', minimum: 0 };
const PAGE: SchemaObject = { type: 'integer', minimum: 1 };

export function shapingOf({ hasPlainParameters }: Dialect): ParameterObject[] {
  return [
    inQuery('_embed', TEXT, 'Collections whose items point at this one, as a comma list.'),
    inQuery('_expand', TEXT, 'Parents to add, by their singular names.'),
    inQuery('_select', TEXT, 'Only these fields and the id, as a comma list. Required fields are left out too.'),
    ...(hasPlainParameters ? [inQuery('fields', TEXT, 'As `_select`, without the id.')] : []),
  ];
}

const RANGE = [
  inQuery('_limit', COUNT, 'The most items. Goes with `_page`, `_start` or `_offset`.'),
  inQuery('_start', COUNT, 'How many to skip. Goes with `_end` or `_limit`.'),
  inQuery('_end', COUNT, 'The first that is left out.'),
  inQuery('_offset', COUNT, 'As `_start`. Goes with `_limit`.'),
];
const PAGE_SIZE = inQuery('_per_page', COUNT, 'The size of a `_page`, 10 by default.');
const PAGES = [inQuery('_page', PAGE, 'Counts from 1. Goes with `_per_page` or `_limit`.'), PAGE_SIZE, ...RANGE];
const PAGING: Readonly<Record<Dialect['paging'], readonly ParameterObject[]>> = {
  slices: [
    ...PAGES,
    inQuery('skip', COUNT, 'Goes with `take`.'),
    inQuery('take', COUNT, '512 by default.'),
    inQuery('offset', COUNT, 'Goes with `limit`.'),
    inQuery('limit', COUNT, '512 by default.'),
    inQuery('page', PAGE, 'Goes with `per_page`.'),
    inQuery('per_page', COUNT, '512 by default.'),
  ],
  'page-links': PAGES,
  'page-object': [
    inQuery('_page', PAGE, 'The response is then an object, with the items in `data`.'),
    PAGE_SIZE,
    ...RANGE,
  ],
};

export function listingOf(dialect: Dialect): ParameterObject[] {
  const plainSort = inQuery('sort', TEXT, 'Fields as a comma list, descending unless they start with `+`.');
  return [
    inQuery('q', TEXT, 'A part of any value at any depth, ignoring case.'),
    inQuery(
      '_where',
      TEXT,
      `A condition as JSON, such as \`{"or":[{"age":{"gt":30}}]}\`, with ${OPERATORS.join(', ')}.`,
    ),
    inQuery('_sort', TEXT, 'Fields as a comma list, ascending unless they start with `-`.'),
    inQuery('_order', TEXT, '`asc` or `desc` for each field of `_sort`, as a comma list.'),
    ...(dialect.hasPlainParameters ? [plainSort] : []),
    ...PAGING[dialect.paging],
    ...shapingOf(dialect),
  ];
}

export const IF_MATCH: ParameterObject = {
  name: 'If-Match',
  in: 'header',
  schema: TEXT,
  description: 'An ETag. A stale one gives 412.',
};
export const DEPENDENT = inQuery('_dependent', TEXT, 'Collections whose items go too, if they point at this one.');

export function sharedParametersOf(dialect: Dialect): Record<string, ParameterObject> {
  return Object.fromEntries(
    [...listingOf(dialect), IF_MATCH, DEPENDENT].map((parameter) => [parameter.name, parameter]),
  );
}
