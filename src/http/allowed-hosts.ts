import type { IncomingMessage } from 'node:http';
import { domainToASCII } from 'node:url';
import { Problem, quote } from '../core/errors.js';

const WILDCARD_HOSTS = new Set(['*', '0.0.0.0', '[::]']);
/** A host name, which may start with `*.`, or an IP address. An IPv6 address is in brackets. */
const HOST_NAME = /^(?:(?:\*\.)?[\w.-]+|\[[\da-f:.]+\])$/;

/**
 * Reads `AllowedHosts` as ASP.NET does, and returns a function that throws if a request's `Host` is not listed. Returns
 * undefined if every host is allowed.
 */
export function createHostCheck(
  allowedHosts: string | readonly string[],
  warn: (message: string) => void,
): ((req: IncomingMessage) => void) | undefined {
  const entries = [allowedHosts]
    .flat()
    .flatMap((list) => list.split(';'))
    .map((entry) => entry.trim().toLowerCase());
  const hosts = entries.filter((entry) => entry !== '').map((entry) => domainToASCII(entry) || entry);
  if (hosts.length === 0 || hosts.some((host) => WILDCARD_HOSTS.has(host))) return undefined;
  for (const host of hosts.filter((entry) => !HOST_NAME.test(entry)))
    warn(`AllowedHosts: ${quote(host)} matches no request. Separate hosts with ";", and give no scheme or port.`);
  return ({ headers }) => {
    const name = (headers.host ?? '').toLowerCase().replace(/:\d*$/, '');
    const matches = (host: string): boolean => (host.startsWith('*.') ? name.endsWith(host.slice(1)) : name === host);
    // A request without Host is allowed: HTTP/1.0 clients may omit the header, and browsers always send it.
    if (name === '' || hosts.some(matches)) return;
    throw new Problem('invalid_host', `The host ${quote(name)} is not allowed.`, {
      hint: 'The setting AllowedHosts lists those that are.',
    });
  };
}
