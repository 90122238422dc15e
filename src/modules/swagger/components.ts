import type { ComponentsObject } from '@nestjs/swagger';
import { INTEGER, objectWith, referenceTo, TEXT } from '../../http/openapi.js';

/** The fixed entries of `components` in the generated OpenAPI document. */
export const COMPONENTS = {
  responses: {
    Problem: {
      description: 'An error. Nothing was changed.',
      content: { 'application/problem+json': { schema: referenceTo('schemas', 'Problem') } },
    },
  },
  schemas: {
    Problem: objectWith({ status: INTEGER, title: TEXT, detail: TEXT, code: TEXT }, { hint: TEXT }),
    JsonPatch: {
      type: 'array',
      items: objectWith(
        { op: { ...TEXT, enum: ['add', 'remove', 'replace', 'move', 'copy', 'test'] }, path: TEXT },
        { from: TEXT, value: {} },
      ),
    },
    JobStatus: objectWith({ id: TEXT, status: { ...TEXT, enum: ['waiting', 'running'] } }),
  },
} satisfies ComponentsObject;
