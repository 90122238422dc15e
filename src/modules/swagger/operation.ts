import type {
  ContentObject,
  LinksObject,
  OperationObject,
  ParameterObject,
  ReferenceObject,
  ResponsesObject,
  SchemaObject,
} from '@nestjs/swagger';
import { tokenFor } from '../../core/json/pointer.js';

export type Schema = SchemaObject | ReferenceObject;

export const TEXT: SchemaObject = { type: 'string' };
export const INTEGER: SchemaObject = { type: 'integer' };
/** Without `additionalProperties`, client generators make the type of an object that can have no fields. */
export const ANY_OBJECT: SchemaObject = { type: 'object', additionalProperties: true };

export function referenceTo(kind: 'schemas' | 'parameters' | 'responses', name: string): ReferenceObject {
  return { $ref: `#/components/${kind}/${name}` };
}

export function objectWith(required: Record<string, Schema>, optional: Record<string, Schema> = {}): SchemaObject {
  return { type: 'object', required: Object.keys(required), properties: { ...required, ...optional } };
}

export function inPath(name: string, schema: SchemaObject, example?: unknown): ParameterObject {
  return { name, in: 'path', required: true, schema, example };
}

export function inQuery(name: string, schema: SchemaObject, description: string): ParameterObject {
  return { name, in: 'query', schema, description };
}

export function asJson(schema: Schema, example?: unknown): ContentObject {
  return { 'application/json': { schema, example } };
}

/** The expression by which a link takes a field of the response. */
export function fromResponse(...path: string[]): string {
  return `$response.body#/${path.map(tokenFor).join('/')}`;
}

/** Links that pass a field of the response on, as the `id` of other operations. */
export function linkIdTo(operationIds: readonly string[], ...path: string[]): LinksObject {
  return Object.fromEntries(
    operationIds.map((operationId) => [operationId, { operationId, parameters: { id: fromResponse(...path) } }]),
  );
}

export function operation(
  tag: string,
  operationId: string,
  summary: string,
  responses: ResponsesObject,
  more?: Partial<OperationObject>,
): OperationObject {
  return {
    tags: [tag],
    operationId,
    summary,
    ...more,
    responses: { ...responses, default: referenceTo('responses', 'Problem') },
  };
}
