import { Inject, Injectable } from '@nestjs/common';
import { quote } from '../../../core/errors.js';
import { isSameSecret } from '../../../data/credentials/same-secret.js';
import type { PlainRequest } from '../../../http/plain-request.js';
import { isLoopbackHost } from '../../../http/url.js';
import { type Settings, SETTINGS } from '../../../settings/settings.js';
import {
  createInvalidClientProblem,
  createOAuthProblem,
  type OAuthFields,
  getOptionalField,
  listClientLogins,
} from '../oauth-request.js';

/** Checks OAuth clients against `OpenId.Clients`, and their redirect URIs against `OpenId.RedirectUris`. */
@Injectable()
export class ClientService {
  constructor(@Inject(SETTINGS) private readonly settings: Settings) {}

  /** If `OpenId.Clients` is empty, every client id is accepted. */
  requireKnownClient(id: string): void {
    const { Clients } = this.settings.OpenId;
    if (Clients.length > 0 && !Clients.some(({ Id }) => Id === id))
      throw createOAuthProblem('invalid_client', `The client ${quote(id)} is not in OpenId.Clients.`);
  }

  /** Checks the client's credentials and returns its id. Returns undefined if the request names no client. */
  authenticate(request: PlainRequest, fields: OAuthFields): string | undefined {
    const { Clients } = this.settings.OpenId;
    const logins = listClientLogins(request, fields);
    const idFromField = getOptionalField(fields, 'client_id');
    if (idFromField !== undefined && !logins.some(([id]) => id === idFromField))
      throw createOAuthProblem('invalid_request', 'The Basic header and the field client_id name two clients.');
    // `logins` may hold a Basic header both as sent and form-decoded. RFC 6749 prescribes the decoded form, the last.
    if (logins.length === 0 || Clients.length === 0) return logins.at(-1)?.[0];
    const client = Clients.find(({ Id, Secret }) =>
      logins.some(([id, secret]) => id === Id && (Secret === undefined || isSameSecret(secret, Secret))),
    );
    if (!client)
      throw createInvalidClientProblem(request, 'The client is not in OpenId.Clients, or its secret is wrong.');
    return client.Id;
  }

  /**
   * Throws unless the request comes from the client `expectedId`, which a code or a token was issued to. A client that
   * has no secret may omit its id. `expectedId` is undefined if the token names no client, and any client then passes.
   */
  requireSameClient(request: PlainRequest, fields: OAuthFields, expectedId: string | undefined): void {
    const id = this.authenticate(request, fields);
    const hasSecret = this.settings.OpenId.Clients.some(({ Id, Secret }) => Id === expectedId && Secret !== undefined);
    if (id === undefined && hasSecret)
      throw createInvalidClientProblem(request, 'Send client_id and client_secret, as fields or in a Basic header.');
    if (id !== undefined && expectedId !== undefined && id !== expectedId)
      throw createOAuthProblem('invalid_grant', 'It was issued to another client.');
  }

  /** Parses a redirect URI, and throws unless it is listed or is a loopback URL. `field` is for the error message. */
  requireRedirectUri(uri: string, field: string): URL {
    const url = URL.parse(uri);
    const isLoopback = url && /^https?:$/.test(url.protocol) && isLoopbackHost(url.hostname) && !uri.includes('#');
    if (url && (isLoopback || this.settings.OpenId.RedirectUris.includes(uri))) return url;
    throw createOAuthProblem('invalid_request', `The ${field} ${quote(uri)} is not allowed.`, {
      hint: 'List it in OpenId.RedirectUris, or use a loopback address with no fragment.',
    });
  }
}
