import { unescape } from 'node:querystring';
import type { Gate } from '../gate.js';
import { parseParameters } from '../url.js';
import type { HeaderValues } from './upstream.js';

interface Forwarded {
  readonly headers: HeaderValues;
  readonly query: string;
}

/** Takes this server's tokens, passwords and key out of a request that goes on to another server. */
export async function withoutOwnCredentials({ headers, query }: Forwarded, gate: Gate): Promise<Forwarded> {
  const keptHeaders = { ...headers };
  for (const [name, value] of Object.entries(headers))
    if (await gate.isOwnCredential(name, String(value))) delete keptHeaders[name];
  const secrets = new Set<string>();
  for (const { name, value, raw } of parseParameters(query, unescape))
    if (await gate.isOwnCredential(name, value)) secrets.add(raw);
  const keptParameters = query.split('&').filter((raw) => !secrets.has(raw));
  return { headers: keptHeaders, query: keptParameters.join('&') };
}
