import type { ParameterObject, SchemaObject } from '@nestjs/swagger';
import { OPERATORS } from '../../core/query/query.js';
import { queryParameter, TEXT } from '../../http/openapi.js';
import { type ApiShape, DEFAULT_API_SHAPE } from '../../settings/api-shape.js';
import type { Dialect } from '../../settings/dialects.js';
import { CURSOR_PARAMETER, DEFAULT_PAGE_SIZE, NEXT_CURSOR_HEADER } from '../api/api.module.js';

const SEARCH_DESCRIPTION = 'A part of any value at any depth, ignoring case.';
const SORT_DESCRIPTION = 'Fields as a comma list, ascending unless they start with `-`.';
const COUNT: SchemaObject = { type: 'integer', minimum: 0 };
const PAGE_NUMBER: SchemaObject = { type: 'integer', minimum: 1 };

/** Builds the parameters that choose which fields and relations each item has in a response. */
export function buildProjectionParameters({ hasPlainParameters }: Dialect): ParameterObject[] {
  return [
    queryParameter('_embed', TEXT, 'Collections whose items point at this one, as a comma list.'),
    queryParameter('_expand', TEXT, 'Parents to add, by their singular names.'),
    queryParameter('_select', TEXT, 'Only these fields and the id, as a comma list. Required fields are left out too.'),
    ...(hasPlainParameters ? [queryParameter('fields', TEXT, 'As `_select`, without the id.')] : []),
  ];
}

const RANGE_PARAMETERS = [
  queryParameter('_limit', COUNT, 'The most items. Goes with `_page`, `_start` or `_offset`.'),
  queryParameter('_start', COUNT, 'How many to skip. Goes with `_end` or `_limit`.'),
  queryParameter('_end', COUNT, 'The first that is left out.'),
  queryParameter('_offset', COUNT, 'As `_start`. Goes with `_limit`.'),
];
const PAGE_SIZE_PARAMETER = queryParameter('_per_page', COUNT, 'The size of a `_page`, 10 by default.');
const PAGE_PARAMETERS = [
  queryParameter('_page', PAGE_NUMBER, 'Counts from 1. Goes with `_per_page` or `_limit`.'),
  PAGE_SIZE_PARAMETER,
  ...RANGE_PARAMETERS,
];
const PARAMETERS_BY_PAGING_STYLE: Readonly<Record<Dialect['paging'], readonly ParameterObject[]>> = {
  range: [
    ...PAGE_PARAMETERS,
    queryParameter('skip', COUNT, 'Goes with `take`.'),
    queryParameter('take', COUNT, '512 by default.'),
    queryParameter('offset', COUNT, 'Goes with `limit`.'),
    queryParameter('limit', COUNT, '512 by default.'),
    queryParameter('page', PAGE_NUMBER, 'Goes with `per_page`.'),
    queryParameter('per_page', COUNT, '512 by default.'),
  ],
  'page-links': PAGE_PARAMETERS,
  'page-object': [
    queryParameter('_page', PAGE_NUMBER, 'The response is then an object, with the items in `data`.'),
    PAGE_SIZE_PARAMETER,
    ...RANGE_PARAMETERS,
  ],
};

function buildCursorParameter(name: string, sizeName: string): ParameterObject {
  const description = `Empty for the first page, and then its \`${NEXT_CURSOR_HEADER}\`. Goes with \`${sizeName}\`.`;
  return { ...queryParameter(name, TEXT, description), allowEmptyValue: true };
}

/** Builds the list parameters whose names the user has chosen in the setting `Api.Parameters`. */
function buildCustomParameters({ parameters, paging, sortStyle }: ApiShape): ParameterObject[] {
  const { Page, PageSize, Sort, Search, Cursor } = parameters;
  const { FirstPage = 1, DefaultSize = DEFAULT_PAGE_SIZE } = paging;
  const buildSortParameter = (name: string): ParameterObject =>
    sortStyle === 'suffix'
      ? queryParameter(name, { type: 'array', items: TEXT }, 'A field, or `field,desc`.')
      : queryParameter(name, TEXT, SORT_DESCRIPTION);
  return [
    Page && queryParameter(Page, { type: 'integer', minimum: FirstPage }, `Counts from ${FirstPage}.`),
    PageSize && queryParameter(PageSize, COUNT, `The size of a page, ${DefaultSize} by default.`),
    Sort && buildSortParameter(Sort),
    Search && queryParameter(Search, TEXT, SEARCH_DESCRIPTION),
    Cursor && buildCursorParameter(Cursor, PageSize ?? '_limit'),
  ].filter((parameter) => typeof parameter === 'object');
}

/**
 * Builds the query parameters of a list. A parameter that `Api.Parameters` names replaces the built-in ones of the same
 * purpose, as a `Search` parameter replaces `q`. The paging parameters are replaced only if both `Page` and `PageSize`
 * are named. The replaced parameters still work, but are not listed.
 */
export function buildListParameters(dialect: Dialect): ParameterObject[] {
  const { hasPlainParameters, paging, shape } = dialect;
  const { Page, Sort, Search, Cursor } = shape.parameters;
  const plainSort = queryParameter('sort', TEXT, 'Fields as a comma list, descending unless they start with `+`.');
  const sortParameters = [
    queryParameter('_sort', TEXT, SORT_DESCRIPTION),
    queryParameter('_order', TEXT, '`asc` or `desc` for each field of `_sort`, as a comma list.'),
    ...(hasPlainParameters ? [plainSort] : []),
  ];
  const pagingParameters = PARAMETERS_BY_PAGING_STYLE[paging].filter(
    ({ name }) => hasPlainParameters || name.startsWith('_'),
  );
  const customParameters = buildCustomParameters(shape);
  const builtInParameters = [
    ...(Search ? [] : [queryParameter('q', TEXT, SEARCH_DESCRIPTION)]),
    queryParameter(
      '_where',
      TEXT,
      `A condition as JSON, such as \`{"or":[{"age":{"gt":30}}]}\`, with ${OPERATORS.join(', ')}.`,
    ),
    ...(Sort ? [] : sortParameters),
    ...(Page && shape.parameters.PageSize ? [] : pagingParameters),
    ...(Cursor ? [] : [buildCursorParameter(CURSOR_PARAMETER, shape.parameters.PageSize ?? '_limit')]),
    ...buildProjectionParameters(dialect),
  ];
  return [
    ...customParameters,
    ...builtInParameters.filter(({ name }) => !customParameters.some((other) => other.name === name)),
  ];
}

/**
 * Lists the query parameters that a list route does not treat as field filters, including those that the OpenAPI
 * document leaves out.
 */
export function listReservedNames(dialect: Dialect): string[] {
  const all = [...buildListParameters(dialect), ...buildListParameters({ ...dialect, shape: DEFAULT_API_SHAPE })];
  return all.map(({ name }) => name);
}

/** Whether the parameter can be in `components.parameters`, whose keys allow only these characters. */
export function isSharedParameter({ name }: ParameterObject): boolean {
  return /^[\w.-]+$/.test(name);
}

export const IF_MATCH_PARAMETER: ParameterObject = {
  name: 'If-Match',
  in: 'header',
  schema: TEXT,
  description: 'An ETag. A stale one gives 412.',
};
export const DEPENDENT_PARAMETER = queryParameter(
  '_dependent',
  TEXT,
  'Collections whose items go too, if they point at this one.',
);

/** Builds `components.parameters`, which the operations refer to by name. */
export function buildSharedParameters(dialect: Dialect): Record<string, ParameterObject> {
  const parameters = [...buildListParameters(dialect), IF_MATCH_PARAMETER, DEPENDENT_PARAMETER];
  return Object.fromEntries(parameters.filter(isSharedParameter).map((parameter) => [parameter.name, parameter]));
}
