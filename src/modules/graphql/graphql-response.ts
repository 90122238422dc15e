import { Problem } from '../../core/errors.js';
import type { Json, JsonObject } from '../../core/json/value.js';

export interface GraphqlResponse {
  readonly status: number;
  readonly body: Json;
}

/** Converts a `Problem` to a GraphQL error response. Rethrows any other error. */
export function buildErrorResponse(failure: unknown): GraphqlResponse {
  if (!(failure instanceof Problem)) throw failure;
  const { message, code, status, hint } = failure;
  const error: JsonObject = { message, extensions: { code, status, ...(hint && { hint }) } };
  return { status, body: { errors: [error] } };
}
