import { isIPv6 } from 'node:net';
import { quote, StartError } from '../core/errors.js';

export interface Address {
  readonly isSecure: boolean;
  /** A name, an IP address without brackets, or `*` for all interfaces. */
  readonly host: string;
  readonly port: number;
}

export interface AddressOverrides {
  readonly host?: string | undefined;
  readonly port?: number | string | undefined;
}

const URL_PARTS = /^(https?):\/\/(\[[^\]]+\]|[^:/\s]+)(?::([^/]*))?\/?$/i;
const MAX_PORT = 65_535;

function parsePort(given: number | string): number {
  if (/^\d+$/.test(String(given)) && Number(given) <= MAX_PORT) return Number(given);
  throw new StartError(`The port must be a whole number from 0 to ${MAX_PORT}, not ${quote(String(given))}.`);
}

/** Parses a list such as `http://localhost:57602;https://*:5001`. The overrides apply to every address. */
export function parseAddresses(urls: string, overrides: AddressOverrides): Address[] {
  const given = urls
    .split(';')
    .map((url) => url.trim())
    .filter((url) => url !== '');
  const addresses = (given.length > 0 ? given : [urls]).map((url): Address => {
    const [, scheme, host, port] = URL_PARTS.exec(url) ?? [];
    if (!scheme || !host)
      throw new StartError(`Cannot listen on ${quote(url)}: it must read like http://localhost:57602.`);
    const isSecure = scheme.toLowerCase() === 'https';
    const name = (overrides.host || host).replace(/^\[(.*)\]$/, '$1').toLowerCase();
    return {
      isSecure,
      host: name === '+' ? '*' : name,
      port: parsePort(overrides.port ?? port ?? (isSecure ? 443 : 80)),
    };
  });
  return [...new Map(addresses.map((address) => [JSON.stringify(address), address])).values()];
}

export function isLoopback({ host }: Address): boolean {
  return host === 'localhost' || host === '::1' || /^127(?:\.\d+){3}$/.test(host);
}

/** A URL that reaches the address from this machine. */
export function toLocalUrl({ isSecure, host, port }: Address): string {
  const name = ['*', '0.0.0.0', '::'].includes(host) ? 'localhost' : isIPv6(host) ? `[${host}]` : host;
  return `${isSecure ? 'https' : 'http'}://${name}:${port}`;
}
