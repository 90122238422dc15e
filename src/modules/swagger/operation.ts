import type {
  ContentObject,
  LinksObject,
  OperationObject,
  ParameterObject,
  ReferenceObject,
  ResponsesObject,
  SchemaObject,
} from '@nestjs/swagger';
import { escapePointerToken } from '../../core/json/pointer.js';

export type Schema = SchemaObject | ReferenceObject;

export const TEXT: SchemaObject = { type: 'string' };
export const INTEGER: SchemaObject = { type: 'integer' };
/** Without `additionalProperties`, client generators would emit an object type that allows no fields. */
export const ANY_OBJECT: SchemaObject = { type: 'object', additionalProperties: true };

export function referenceTo(kind: 'schemas' | 'parameters' | 'responses', name: string): ReferenceObject {
  return { $ref: `#/components/${kind}/${name}` };
}

export function objectWith(required: Record<string, Schema>, optional: Record<string, Schema> = {}): SchemaObject {
  return { type: 'object', required: Object.keys(required), properties: { ...required, ...optional } };
}

export function pathParameter(name: string, schema: SchemaObject, example?: unknown): ParameterObject {
  return { name, in: 'path', required: true, schema, example };
}

export function queryParameter(name: string, schema: SchemaObject, description: string): ParameterObject {
  return { name, in: 'query', schema, description };
}

export function asJson(schema: Schema, example?: unknown): ContentObject {
  return { 'application/json': { schema, example } };
}

/** Builds the runtime expression with which an OpenAPI link reads a field of the response. */
export function fromResponse(...path: string[]): string {
  return `$response.body#/${path.map(escapePointerToken).join('/')}`;
}

/** Builds OpenAPI links that pass a response field to other operations as their `id`. */
export function linkIdTo(operationIds: readonly string[], ...path: string[]): LinksObject {
  return Object.fromEntries(
    operationIds.map((operationId) => [operationId, { operationId, parameters: { id: fromResponse(...path) } }]),
  );
}

export function buildApiOperation(
  tag: string,
  operationId: string,
  summary: string,
  responses: ResponsesObject,
  overrides?: Partial<OperationObject>,
): OperationObject {
  return {
    tags: [tag],
    operationId,
    summary,
    ...overrides,
    responses: { ...responses, default: referenceTo('responses', 'Problem') },
  };
}
