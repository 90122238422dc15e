import { quote } from '../../core/errors.js';
import { didYouMean } from '../../core/suggest.js';
import { invalidUrlError } from './postgres-errors.js';

/** Ordered from the least to the most strict. */
const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];
/** The security parameters that the driver, the `postgres` package, supports. */
const SUPPORTED_PARAMETERS = [
  'ssl',
  'sslmode',
  'sslrootcert',
  'sslcert',
  'sslkey',
  'sslnegotiation',
  'channel_binding',
  'require_auth',
];
/** A parameter with one of these values asks for what the driver does anyway, so it is dropped without a warning. */
const NO_OP_VALUES = new Map([
  ['gssencmode', ['disable']],
  ['requiressl', ['0']],
  ['sslaccept', ['accept_invalid_certs']],
  ['sslcertmode', ['allow']],
  ['sslcompression', ['0']],
  ['sslsni', ['1']],
  ['ssl_min_protocol_version', ['TLSv1', 'TLSv1.1', 'TLSv1.2']],
  ['ssl_renegotiation_limit', ['0']],
]);
/**
 * Matches parameter names that may concern security, which are rejected unless they are in `SUPPORTED_PARAMETERS`. The
 * pattern is broad, so that a misspelt name cannot leave a connection unprotected.
 */
const SECURITY_PARAMETER_NAME = /ssl|tls|^s+l?_?mode|^(?:gss|krb|require|channel)/i;

/** Rewrites the TLS parameters of libpq, Prisma and node-postgres for the driver. Throws on an unsupported one. */
export function translateTlsParameters(
  parameters: Map<string, string>,
  warnIgnored: (name: string, reason: string) => void,
): void {
  const removeIfEqual = (name: string, value: string): boolean =>
    parameters.get(name) === value && parameters.delete(name);
  const requiresValidCertificate = removeIfEqual('sslaccept', 'strict');
  if (removeIfEqual('gssencmode', 'prefer')) warnIgnored('gssencmode', 'GSSAPI is not supported');
  for (const [name, values] of NO_OP_VALUES) for (const value of values) removeIfEqual(name, value);

  // Prisma's sslcert is the server's CA certificate. libpq's is the client certificate, which needs a key.
  const certificate = parameters.get('sslcert');
  if (certificate && !parameters.has('sslkey') && !parameters.has('sslrootcert')) {
    parameters.set('sslrootcert', certificate);
    parameters.delete('sslcert');
  }

  if (parameters.get('sslmode') === 'no-verify') parameters.set('sslmode', 'require');
  const mode = parameters.get('sslmode');
  if (mode !== undefined && !SSL_MODES.includes(mode))
    throw invalidUrlError(`sslmode must be one of ${SSL_MODES.join(', ')}.`);
  // `verify-ca` becomes `verify-full` if the URL names no CA certificate. Otherwise, given only a client certificate,
  // the driver would not verify the server at all.
  if (requiresValidCertificate || (mode === 'verify-ca' && !parameters.has('sslrootcert')))
    parameters.set('sslmode', 'verify-full');
  const needsTls = parameters.get('requiressl') === '1' || parameters.get('channel_binding') === 'require';
  if (needsTls && !hasTlsSetting(parameters)) parameters.set('sslmode', 'require');
  if (SSL_MODES.indexOf(parameters.get('sslmode') ?? '') >= SSL_MODES.indexOf('require'))
    removeIfEqual('requiressl', '1');

  for (const name of parameters.keys())
    if (SECURITY_PARAMETER_NAME.test(name) && !SUPPORTED_PARAMETERS.includes(name)) throwUnsupported(name);
}

/** Whether the URL or the environment tells the driver if it should use TLS. */
export function hasTlsSetting(parameters: ReadonlyMap<string, string>): boolean {
  const isInUrl = ['ssl', 'sslmode', 'sslrootcert', 'sslcert', 'sslkey'].some((name) => parameters.has(name));
  return isInUrl || Boolean(process.env.PGSSLMODE || process.env.PGSSL);
}

function throwUnsupported(name: string): never {
  const hint = didYouMean(name, SUPPORTED_PARAMETERS) ?? 'Use sslmode, sslrootcert, sslcert and sslkey.';
  throw invalidUrlError(`cannot obey ${quote(name)}, and ignoring it could weaken the connection's security. ${hint}`);
}
