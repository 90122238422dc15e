import { createHmac, createSecretKey, type KeyObject, randomBytes } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import type { JwtService } from '@nestjs/jwt';
import { getErrorMessage } from '../../core/errors.js';
import { Lazy } from '../../core/lazy.js';
import { SandboxService } from '../../data/sandbox.service.js';
import type { Table } from '../../data/server-state.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';

export type TokenUse = 'access' | 'refresh';

/** Times are in seconds since 1970. A token that the user signed with the secret may lack the optional claims. */
export interface Claims {
  /** The operator's name, or the account's id. */
  readonly sub: string;
  readonly exp: number;
  readonly iat?: number;
  readonly jti?: string;
  /** The session id. All tokens from one login share it, across any number of refreshes. */
  readonly sid?: string;
  readonly roles?: readonly string[];
  /** Only in an account's token. The token is valid only while this is the account's current epoch. */
  readonly epoch?: string;
  readonly email?: string;
  /** Only in an operator's token. A fingerprint of the password, so a password change invalidates the token. */
  readonly login?: string;
}

export class TokenError extends Error {
  /** The whole explanation for the client, which starts with "The token". */
  readonly sentence: string;

  /**
   * `predicate` completes a sentence that starts with "The token", such as "has expired". `reason` is the text for the
   * json-data-server routes. If the JWT library rejected the token, `reason` is that library's message, such as
   * "jwt expired", because clients compare the text.
   */
  constructor(
    predicate: string,
    readonly reason = `The token ${predicate}`,
  ) {
    super(predicate);
    this.sentence = `The token ${predicate}.`;
  }
}

interface JwtServices extends Record<TokenUse, JwtService> {
  readonly secret: string;
}

const FINGERPRINT_LENGTH = 22;
const SECRET_ID = 'tokens';
const SECRET_BYTES = 32;

function hasClaims(payload: object): payload is Claims {
  const { sub, exp, roles = [] } = payload as Record<string, unknown>;
  return typeof sub === 'string' && typeof exp === 'number' && Array.isArray(roles);
}

/** Signs and checks HS256 tokens. */
@Injectable()
export class TokenSigningService {
  readonly #secrets: Table<{ id: string; value: string }>;
  readonly #jwtServices = new Lazy(() => this.#loadJwtServices());

  constructor(
    sandboxService: SandboxService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    this.#secrets = sandboxService.getScope({}).state.table('secrets');
    // If the database is restored or recreated while this replica runs, the secret changes. Rebuild the keys then.
    this.#secrets.watch((_id, _secret, previousSecret) => previousSecret && this.#jwtServices.reset());
  }

  /**
   * Reads the stored secret. If the secret has changed, the read triggers the constructor's watcher, which resets the
   * keys. An idle replica would otherwise miss the change.
   */
  async checkForNewSecret(): Promise<void> {
    await this.#secrets.get(SECRET_ID);
  }

  async sign(use: TokenUse, claims: Claims): Promise<string> {
    return (await this.#jwtServices.get())[use].sign(claims, { algorithm: 'HS256' });
  }

  /** Throws a `TokenError` if the token is invalid. */
  async verify(use: TokenUse, token: string): Promise<Claims> {
    const jwt = (await this.#jwtServices.get())[use];
    let payload: object;
    try {
      payload = jwt.verify(token, {
        algorithms: ['HS256'],
        clockTolerance: this.settings.Accounts.ClockToleranceSeconds,
      });
    } catch (error) {
      await this.checkForNewSecret();
      if (jwt !== (await this.#jwtServices.get())[use]) return this.verify(use, token);
      const cause = getErrorMessage(error);
      throw new TokenError(cause === 'jwt expired' ? 'has expired' : `is not a valid ${use} token (${cause})`, cause);
    }
    if (hasClaims(payload)) return payload;
    throw new TokenError('needs the claims sub and exp, and roles must be a list');
  }

  /** Whether this server has signed a token, even if it has expired. */
  async hasSigned(token: string): Promise<boolean> {
    const { access, refresh } = await this.#jwtServices.get();
    const checks = [access, refresh].map((jwt) =>
      jwt.verifyAsync(token, { algorithms: ['HS256'], ignoreExpiration: true, ignoreNotBefore: true }),
    );
    return (await Promise.allSettled(checks)).some(({ status }) => status === 'fulfilled');
  }

  /**
   * Returns a fingerprint of an operator's credentials, for the `login` claim. It is an HMAC with the signing secret,
   * so the token's holder cannot use it to test password guesses.
   */
  async computeFingerprint(bytes: Buffer): Promise<string> {
    const { secret } = await this.#jwtServices.get();
    return createHmac('sha256', secret).update('login').update(bytes).digest('base64url').slice(0, FINGERPRINT_LENGTH);
  }

  /** Refresh tokens use a derived key, so that no service that shares the secret accepts one as an access token. */
  async #loadJwtServices(): Promise<JwtServices> {
    const { JwtService: Service } = await import('@nestjs/jwt');
    const secret = this.settings.Authentication.Secret || (await this.#loadOrCreateSecret());
    const createService = (key: KeyObject): JwtService => new Service({ secret: key });
    return {
      secret,
      access: createService(createSecretKey(Buffer.from(secret))),
      refresh: createService(createSecretKey(createHmac('sha256', secret).update('refresh').digest())),
    };
  }

  async #loadOrCreateSecret(): Promise<string> {
    const stored = await this.#secrets.get(SECRET_ID);
    if (stored) return stored.value;
    const value = randomBytes(SECRET_BYTES).toString('base64url');
    const isAdded = await this.#secrets.add({ id: SECRET_ID, value });
    // If another replica has just added its secret, that one is used.
    return isAdded ? value : this.#loadOrCreateSecret();
  }
}
