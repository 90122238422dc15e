import type { ComponentsObject, ParameterObject, ReferenceObject, SchemaObject } from '@nestjs/swagger';
import { OPERATORS } from '../core/query/query.js';
import type { Dialect } from '../settings/dialects.js';

const TEXT: SchemaObject = { type: 'string' };
const COUNT: SchemaObject = { type: 'integer', minimum: 0 };

function inQuery(name: string, schema: SchemaObject, description: string): ParameterObject {
  return { name, in: 'query', schema, description };
}

const PAGE: SchemaObject = { type: 'integer', minimum: 1 };

export function shapingOf({ hasPlainParameters }: Dialect): ParameterObject[] {
  return [
    inQuery(hasPlainParameters ? 'fields' : '_select', TEXT, 'Only these fields, as a comma list.'),
    inQuery('_embed', TEXT, 'Collections whose items point at this one, as a comma list.'),
    inQuery('_expand', TEXT, 'Parents to add, by their singular names.'),
  ];
}

const RANGE = [
  inQuery('_start', COUNT, 'Goes with `_end` or `_limit`.'),
  inQuery('_end', COUNT, 'The first that is left out.'),
  inQuery('_limit', COUNT, 'The most items.'),
];
const PAGING: Readonly<Record<Dialect['paging'], readonly ParameterObject[]>> = {
  slices: [
    inQuery('skip', COUNT, 'Goes with `take`.'),
    inQuery('take', COUNT, '512 by default.'),
    inQuery('page', PAGE, 'Goes with `per_page`, in place of `skip` and `take`.'),
    inQuery('per_page', COUNT, '512 by default.'),
  ],
  'page-links': [inQuery('_page', PAGE, 'Goes with `_limit`, which is then 10 by default.'), ...RANGE],
  'page-object': [
    inQuery('_page', PAGE, 'The answer is then an object, with the items in `data`.'),
    inQuery('_per_page', COUNT, '10 by default.'),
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

export function referenceTo(kind: 'schemas' | 'parameters' | 'responses', name: string): ReferenceObject {
  return { $ref: `#/components/${kind}/${name}` };
}

export function sharedParametersOf(dialect: Dialect): Record<string, ParameterObject> {
  return Object.fromEntries(
    [...listingOf(dialect), IF_MATCH, DEPENDENT].map((parameter) => [parameter.name, parameter]),
  );
}

export const COMPONENTS = {
  responses: {
    Problem: {
      description: 'An error. Nothing was changed.',
      content: { 'application/problem+json': { schema: referenceTo('schemas', 'Problem') } },
    },
  },
  schemas: {
    Problem: {
      type: 'object',
      required: ['status', 'title', 'detail', 'code'],
      properties: { status: { type: 'integer' }, title: TEXT, detail: TEXT, code: TEXT, hint: TEXT },
    },
    JsonPatch: {
      type: 'array',
      items: {
        type: 'object',
        required: ['op', 'path'],
        properties: {
          op: { type: 'string', enum: ['add', 'remove', 'replace', 'move', 'copy', 'test'] },
          path: TEXT,
          from: TEXT,
          value: {},
        },
      },
    },
    JobStatus: {
      type: 'object',
      required: ['id', 'status'],
      properties: { id: TEXT, status: { type: 'string', enum: ['waiting', 'running'] } },
    },
  },
} satisfies ComponentsObject;
