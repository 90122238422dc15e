import type { ComponentsObject, ParameterObject, ReferenceObject, SchemaObject } from '@nestjs/swagger';
import { OPERATORS } from '../core/query/query.js';

const TEXT: SchemaObject = { type: 'string' };
const COUNT: SchemaObject = { type: 'integer', minimum: 0 };

function inQuery(name: string, schema: SchemaObject, description: string): ParameterObject {
  return { name, in: 'query', schema, description };
}

export const SHAPING: readonly ParameterObject[] = [
  inQuery('fields', TEXT, 'Only these fields, as a comma list.'),
  inQuery('_embed', TEXT, 'Collections whose items point at this one, as a comma list.'),
  inQuery('_expand', TEXT, 'Parents to add, by their singular names.'),
];

export const LISTING: readonly ParameterObject[] = [
  inQuery('q', TEXT, 'A part of any value at any depth, ignoring case.'),
  inQuery('_where', TEXT, `A condition as JSON, such as \`{"or":[{"age":{"gt":30}}]}\`, with ${OPERATORS.join(', ')}.`),
  inQuery('_sort', TEXT, 'Fields as a comma list, ascending unless they start with `-`.'),
  inQuery('sort', TEXT, 'Fields as a comma list, descending unless they start with `+`.'),
  inQuery('skip', COUNT, 'Goes with `take`.'),
  inQuery('take', COUNT, '512 by default.'),
  inQuery('page', { type: 'integer', minimum: 1 }, 'Goes with `per_page`, in place of `skip` and `take`.'),
  inQuery('per_page', COUNT, '512 by default.'),
  ...SHAPING,
];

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

export const COMPONENTS = {
  parameters: Object.fromEntries([...LISTING, IF_MATCH, DEPENDENT].map((parameter) => [parameter.name, parameter])),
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
