import type { IncomingMessage } from 'node:http';

/**
 * Whether the request has `X-Backstage`, which tools such as the dashboard send. Such a request bypasses mocks, the
 * contract, the proxy, simulated delays and errors, and custom responses. It uses the default query parameter names and
 * response envelopes, whatever the settings say, and is left out of the request log.
 */
export function isBackstage({ headers }: Pick<IncomingMessage, 'headers'>): boolean {
  return headers['x-backstage'] !== undefined;
}

/** Middleware for `Api.RestOnly`. It removes the headers that bypass mocks or simulate errors and delays. */
export function removeControlHeaders({ headers }: IncomingMessage, _res: unknown, next: () => void): void {
  for (const name of Object.keys(headers)) if (/^x-(?:backstage$|simulate-)/.test(name)) delete headers[name];
  next();
}
