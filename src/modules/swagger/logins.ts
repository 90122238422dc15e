import type { LinksObject, OperationObject } from '@nestjs/swagger';
import { routeToPath, type Settings } from '../../settings/settings.js';
import { fromResponse } from './operation.js';

/** The operation needs no credentials. */
export const NO_SECURITY = { security: [] };

/** `x-logs-out` tells the Swagger UI plugin to discard its token. Only tokens can be logged out. */
export const LOGOUT_OPTIONS = {
  security: [{ password: [] }, { bearer: [] }],
  'x-logs-out': true,
} as Partial<OperationObject>;

/** `x-access-token` tells the Swagger UI plugin which response field holds the token to authorize with. */
export function buildLoginOptions(tokenField: string): Partial<OperationObject> {
  return { ...NO_SECURITY, 'x-access-token': tokenField } as Partial<OperationObject>;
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
    .map(([action, field, source]) => ({
      operationId: `account${action}`,
      requestBody: { [field]: fromResponse(source) },
    }));
  return Object.fromEntries(links.map((link) => [link.operationId, link]));
}
