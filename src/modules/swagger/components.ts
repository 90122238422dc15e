import type { ComponentsObject } from '@nestjs/swagger';
import { referenceTo, TEXT } from '../../http/openapi.js';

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
