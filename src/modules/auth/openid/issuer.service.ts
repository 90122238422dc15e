import { Inject, Injectable } from '@nestjs/common';
import { quote, StartError } from '../../../core/errors.js';
import { toRoundedCopy } from '../../../core/json/from-js.js';
import { buildObject, getField, type Json, type JsonObject } from '../../../core/json/value.js';
import type { Caller } from '../../../data/caller.js';
import type { PlainRequest } from '../../../http/plain-request.js';
import { type Settings, SETTINGS } from '../../../settings/settings.js';
import { UserService } from '../user.service.js';

/**
 * The settings may not use these names for a user's custom claims. The server sets or verifies these claims itself,
 * except for `password`, which must never appear in a token.
 */
const RESERVED_CLAIMS = new Set(
  'iss sub aud exp nbf iat iat_ms jti sid roles epoch login grant sandbox token_use nonce auth_time at_hash azp scope client_id password'.split(
    ' ',
  ),
);

/**
 * The claims that an account provides under the default settings. OpenID Connect Core, 5.1, defines them as strings, so
 * a value of another type is left out.
 */
const STRING_CLAIMS = new Set(['name', 'picture', 'email']);

/** Provides the issuer URL, and the claims about a user that go into tokens and the userinfo response. */
@Injectable()
export class IssuerService {
  constructor(
    private readonly userService: UserService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    const { Authentication, OpenId } = settings;
    const names = [...OpenId.AccountClaims, ...Authentication.Users.flatMap(({ Claims = {} }) => Object.keys(Claims))];
    const reserved = names.find((name) => RESERVED_CLAIMS.has(name));
    if (reserved !== undefined)
      throw new StartError(`The claim ${quote(reserved)} is reserved. Remove it from Claims or OpenId.AccountClaims.`);
  }

  getIssuer({ address }: PlainRequest): string {
    return this.settings.OpenId.Issuer ?? address.origin + address.mountPath;
  }

  async getUserClaims(caller: Caller): Promise<JsonObject> {
    const profile = await this.userService.getProfile(caller);
    const names =
      caller.kind === 'account'
        ? ['email', ...this.settings.OpenId.AccountClaims]
        : Object.keys(profile).filter((key) => key !== 'username');
    const username = getField(profile, 'username') ?? getField(profile, 'email');
    // OpenID Connect Core, 5.3.2, asks that a claim without a value is left out.
    const claims = Object.entries(profile).filter(
      ([key, value]) =>
        names.includes(key) && value !== null && value !== '' && (typeof value === 'string' || !STRING_CLAIMS.has(key)),
    );
    // The JWT library supports only doubles, so big numbers are rounded.
    return toRoundedCopy(
      buildObject([
        ...(typeof username === 'string' ? [['preferred_username', username] as [string, Json]] : []),
        ...claims,
        ['sub', caller.name],
        ['roles', await this.userService.getCurrentRoles(caller)],
      ]),
    );
  }
}
