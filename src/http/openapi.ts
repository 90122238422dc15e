import type { ContentObject, OperationObject, ParameterObject, ReferenceObject, SchemaObject } from '@nestjs/swagger';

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

export const SERVER_TAG = 'Server';
export const JOBS_TAG = 'Jobs';

/** The operation needs no credentials. */
export const NO_SECURITY = { security: [] };

/**
 * `x-logs-out` tells the Swagger UI plugin to discard its token. A logout needs a token, so `security` lists only the
 * schemes that send one: `password`, which is the OAuth password flow, and `bearer`.
 */
export const LOGOUT_OPTIONS = {
  security: [{ password: [] }, { bearer: [] }],
  'x-logs-out': true,
} as Partial<OperationObject>;

/** `x-access-token` tells the Swagger UI plugin which response field holds the token to authorize with. */
export function buildLoginOptions(tokenField: string): Partial<OperationObject> {
  return { ...NO_SECURITY, 'x-access-token': tokenField } as Partial<OperationObject>;
}
