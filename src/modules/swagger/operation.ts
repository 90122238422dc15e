import type { LinksObject, OperationObject, ResponsesObject } from '@nestjs/swagger';
import { escapePointerToken } from '../../core/json/pointer.js';
import { referenceTo } from '../../http/openapi.js';
import { routeToPath, type Settings } from '../../settings/settings.js';

/** The suffix of the `operationId` of a write that runs as a background job. */
export const JOB_OPERATION_SUFFIX = '_later';

/** Builds the runtime expression with which an OpenAPI link reads a field of the response. */
function referToResponse(...path: string[]): string {
  return `$response.body#/${path.map(escapePointerToken).join('/')}`;
}

/** Builds OpenAPI links that pass the response field at `path` to other operations as their `id`. */
export function linkIdTo(operationIds: readonly string[], ...path: string[]): LinksObject {
  return Object.fromEntries(
    operationIds.map((operationId) => [operationId, { operationId, parameters: { id: referToResponse(...path) } }]),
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
    responses: { default: referenceTo('responses', 'Problem'), ...responses },
  };
}

/** Builds OpenAPI links that pass new tokens to the account routes that take a token in their body. */
export function linkTokens(
  { Enabled, Routes, RequestFields }: Settings['Accounts'],
  accessField: string,
  refreshField: string,
): LinksObject {
  const targets = [
    ['AuthCheck', RequestFields.AccessToken, accessField],
    ['AuthRefresh', RequestFields.RefreshToken, refreshField],
  ] as const;
  const links = targets
    .filter(([action]) => Enabled && routeToPath(Routes[action]) !== '')
    .map(([action, requestField, responseField]) => ({
      operationId: `account${action}`,
      requestBody: { [requestField]: referToResponse(responseField) },
    }));
  return Object.fromEntries(links.map((link) => [link.operationId, link]));
}
