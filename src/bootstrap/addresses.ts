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

/** Captures the scheme, the host and the port. */
const URL_PARTS = /^(https?):\/\/(\[[^\]]+\]|[^:/\s]+)(?::([^/]*))?\/?$/i;
const MAX_PORT = 65_535;

function parsePort(port: number | string): number {
  if (/^\d+$/.test(String(port)) && Number(port) <= MAX_PORT) return Number(port);
  throw new StartError(`The port must be a whole number from 0 to ${MAX_PORT}, not ${quote(String(port))}.`);
}

/** Parses a list such as `http://localhost:57602;https://*:5001`. The overrides apply to every address. */
export function parseAddresses(urls: string, overrides: AddressOverrides): Address[] {
  const entries = urls
    .split(';')
    .map((url) => url.trim())
    .filter((url) => url !== '');
  // If the list is empty, the whole text is parsed as an address, which throws the error below.
  const addresses = (entries.length > 0 ? entries : [urls]).map((url): Address => {
    const [, scheme, host, port] = URL_PARTS.exec(url) ?? [];
    if (!scheme || !host)
      throw new StartError(`Cannot listen on ${quote(url)}: it must read like http://localhost:57602.`);
    const isSecure = scheme.toLowerCase() === 'https';
    const name = (overrides.host || host).replace(/^\[(.*)\]$/, '$1').toLowerCase();
    return {
      isSecure,
      // ASP.NET accepts `+` as well as `*` for all interfaces.
      host: name === '+' ? '*' : name,
      port: parsePort(overrides.port ?? port ?? (isSecure ? 443 : 80)),
    };
  });
  // The overrides can make addresses equal, so duplicates are removed.
  return [...new Map(addresses.map((address) => [JSON.stringify(address), address])).values()];
}

export function isLoopback({ host }: Address): boolean {
  return host === 'localhost' || host === '::1' || /^127(?:\.\d+){3}$/.test(host);
}

/** A URL that reaches the address from this machine. */
export function toLocalUrl({ isSecure, host, port }: Address): string {
  const name = ['*', '0.0.0.0', '::'].includes(host) ? 'localhost' : host;
  return `${isSecure ? 'https' : 'http'}://${name.includes(':') ? `[${name}]` : name}:${port}`;
}
