import { Problem } from '../../../core/errors.js';
import { getField, isObject, type Json } from '../../../core/json/value.js';
import type { ContractDocument } from '../document/document.js';
import type { ContractOperation } from '../document/operations.js';

/** Lists the values that a request has for a parameter. `location` is the parameter's `in`. */
type ValueLister = (location: string, name: string) => readonly string[];

/** What one security scheme requires, and whether the request has sent it. */
interface Credential {
  readonly description: string;
  readonly isSent: boolean;
  /** For the `WWW-Authenticate` header. */
  readonly challenge?: string;
}

function describeCredential(scheme: Json | undefined, listValues: ValueLister): Credential {
  const [type, location = '', name = '', httpScheme = ''] = ['type', 'in', 'name', 'scheme'].map(
    (key) => getField(scheme, key) as string | undefined,
  );
  if (type === 'apiKey')
    return {
      description: `the ${location} ${location === 'query' ? 'parameter ' : ''}${name}`,
      isSent: listValues(location, name).some(Boolean),
    };
  // Any other scheme, such as `mutualTLS` or one that the contract does not define, cannot be checked, and so passes.
  if (type !== 'http' && type !== 'oauth2' && type !== 'openIdConnect') return { description: '', isSent: true };
  const authScheme = (type === 'http' && /^[\w-]+$/.test(httpScheme) ? httpScheme : 'bearer').toLowerCase();
  const challenge = authScheme.charAt(0).toUpperCase() + authScheme.slice(1);
  const [sentAuthScheme = '', token] = (listValues('header', 'authorization')[0] ?? '').split(/ +/);
  return {
    description: `Authorization: ${challenge}`,
    challenge,
    isSent: sentAuthScheme.toLowerCase() === authScheme && Boolean(token),
  };
}

/**
 * Throws a 401 unless the request has the credentials of one of the operation's security requirements. Only their
 * presence is checked, not their values.
 */
export function checkSecurity(
  document: ContractDocument,
  { definition }: ContractOperation,
  listValues: ValueLister,
): void {
  const requirements = document
    .list(getField(definition, 'security') ? definition : document.root, 'security')
    .map((requirement) =>
      Object.keys(isObject(requirement) ? requirement : {}).map((name) =>
        describeCredential(document.field(document.root, 'components', 'securitySchemes', name), listValues),
      ),
    );
  if (requirements.length === 0 || requirements.some((credentials) => credentials.every(({ isSent }) => isSent)))
    return;
  const choices = requirements.map((credentials) =>
    credentials
      .map(({ description }) => description)
      .filter(Boolean)
      .join(' and '),
  );
  const challenge = requirements.flat().find((credential) => credential.challenge)?.challenge;
  throw new Problem('unauthenticated', 'The contract requires credentials for this operation.', {
    hint: `Send ${[...new Set(choices)].join(', or ')}.`,
    headers: challenge ? { 'WWW-Authenticate': `${challenge} realm="fake-server"` } : {},
  });
}
