import {
  createHmac,
  createPrivateKey,
  createPublicKey,
  createSecretKey,
  generateKeyPair,
  hash,
  randomBytes,
} from 'node:crypto';
import { promisify } from 'node:util';
import { Inject, Injectable } from '@nestjs/common';
import type { JwtService } from '@nestjs/jwt';
import { getErrorMessage } from '../../core/errors.js';
import type { JsonObject } from '../../core/json/value.js';
import { Lazy } from '../../core/lazy.js';
import { SHARED_SCOPE } from '../../data/caller.js';
import { SandboxService } from '../../data/sandbox.service.js';
import type { Table } from '../../data/server-state.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';

/** The kinds of token. `code` is an OpenID Connect authorization code, and `session` is the login page's cookie. */
const TOKEN_USES = ['access', 'refresh', 'code', 'session'] as const;
export type TokenUse = (typeof TOKEN_USES)[number];

/**
 * Times are in seconds since 1970. A token that a user's test has signed itself, with `Authentication.Secret`, may lack
 * the optional claims.
 */
export interface Claims {
  /** The operator's name, or the account's id. */
  readonly sub: string;
  readonly exp: number;
  readonly iat?: number;
  /** The time of issue in milliseconds, since `iat` cannot tell tokens of the same second apart. */
  readonly iat_ms?: number;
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
  readonly clientMessage: string;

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
    this.clientMessage = `The token ${predicate}.`;
  }
}

/** A `catch` callback that turns a `TokenError` into undefined, and rethrows any other error. */
export function ignoreTokenError(error: unknown): undefined {
  if (!(error instanceof TokenError)) throw error;
  return undefined;
}

interface KeyPair {
  readonly jwt: JwtService;
  readonly jwk: JsonObject & { readonly kid: string };
}

/** One HS256 `JwtService` for each kind of token, and the secret that their keys come from. */
interface JwtServices extends Record<TokenUse, JwtService> {
  readonly secret: string;
}

const FINGERPRINT_LENGTH = 22;
const SECRET_RECORD_ID = 'tokens';
const SECRET_BYTES = 32;
const PRIVATE_KEY_RECORD_ID = 'openid';
const RSA_BITS = 2048;

function hasRequiredClaims(payload: object): payload is Claims {
  const { sub, exp, roles = [] } = payload as Record<string, unknown>;
  return typeof sub === 'string' && typeof exp === 'number' && Array.isArray(roles);
}

/** Signs and verifies JWTs. The access tokens and ID tokens of OpenID Connect use RS256, and all others use HS256. */
@Injectable()
export class TokenSigningService {
  readonly #secrets: Table<{ id: string; value: string }>;
  readonly #jwtServices = new Lazy(() => this.#loadJwtServices());
  readonly #keyPair = new Lazy(() => this.#loadKeyPair());

  constructor(
    sandboxService: SandboxService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    this.#secrets = sandboxService.getScope(SHARED_SCOPE).state.table('secrets');
    // If the database is restored or recreated while this replica runs, the secret changes. Rebuild the keys then.
    this.#secrets.watch(
      (id, _secret, previous) => previous && (id === SECRET_RECORD_ID ? this.#jwtServices : this.#keyPair).reset(),
    );
  }

  /**
   * Reads the stored secret. If the secret has changed, the read triggers the constructor's watcher, which resets the
   * keys. An idle replica would otherwise miss the change.
   */
  async checkForNewSecret(): Promise<void> {
    await this.#secrets.get(SECRET_RECORD_ID);
  }

  async sign(use: TokenUse, claims: Claims): Promise<string> {
    return (await this.#jwtServices.get())[use].sign(claims, { algorithm: 'HS256' });
  }

  /** The claim `token_use` keeps an ID token from being accepted as an access token. */
  async signWithPrivateKey(use: 'access' | 'id', claims: object): Promise<string> {
    const { jwt, jwk } = await this.#keyPair.get();
    return jwt.sign({ ...claims, token_use: use }, { algorithm: 'RS256', keyid: jwk.kid });
  }

  async getPublicJwk(): Promise<JsonObject> {
    await this.checkForNewSecret();
    return (await this.#keyPair.get()).jwk;
  }

  /** Throws a `TokenError` if the token is invalid. */
  async verify(use: TokenUse | 'id', token: string, { ignoreExpiration = false } = {}): Promise<Claims> {
    const isRsa = use === 'id' || (use === 'access' && this.#needsRsaKey(token));
    const getJwt = async (): Promise<JwtService> =>
      isRsa ? (await this.#keyPair.get()).jwt : (await this.#jwtServices.get())[use];
    const jwt = await getJwt();
    let payload: { token_use?: unknown };
    try {
      payload = jwt.verify(token, {
        algorithms: [isRsa ? 'RS256' : 'HS256'],
        clockTolerance: use === 'code' ? 0 : this.settings.Accounts.ClockToleranceSeconds,
        ignoreExpiration,
      });
    } catch (error) {
      await this.checkForNewSecret();
      // If the secret has just changed, try again with the new keys.
      if (jwt !== (await getJwt())) return this.verify(use, token, { ignoreExpiration });
      const cause = getErrorMessage(error);
      throw new TokenError(cause === 'jwt expired' ? 'has expired' : `is not a valid ${use} token (${cause})`, cause);
    }
    if (isRsa && payload.token_use !== use) throw new TokenError(`is not a valid ${use} token (it has another use)`);
    if (hasRequiredClaims(payload)) return payload;
    throw new TokenError('needs the claims sub and exp, and roles must be a list');
  }

  /** Returns the claims of a token even if it has expired, or undefined if it is invalid in any other way. */
  readIgnoringExpiry(use: 'access' | 'id', token: string): Promise<Claims | undefined> {
    return this.verify(use, token, { ignoreExpiration: true }).catch(ignoreTokenError);
  }

  /** Whether this server has signed a token, even if it has expired. */
  async hasSigned(token: string): Promise<boolean> {
    const isRsa = this.#needsRsaKey(token);
    const services = await this.#jwtServices.get();
    const candidates = isRsa ? [(await this.#keyPair.get()).jwt] : TOKEN_USES.map((use) => services[use]);
    const checks = candidates.map((jwt) =>
      jwt.verifyAsync(token, {
        algorithms: [isRsa ? 'RS256' : 'HS256'],
        ignoreExpiration: true,
        ignoreNotBefore: true,
      }),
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

  /** Whether the token's header names RS256 and OpenID Connect is enabled. No other feature signs with RS256. */
  #needsRsaKey(token: string): boolean {
    if (!this.settings.OpenId.Enabled) return false;
    const [header = ''] = token.split('.', 1);
    return Buffer.from(header, 'base64url').includes('"RS256"');
  }

  /**
   * Access tokens are signed with the secret itself. Every other kind of token has a key derived from the secret, so
   * that another service that shares the secret cannot mistake, say, a refresh token for an access token.
   */
  async #loadJwtServices(): Promise<JwtServices> {
    const { JwtService: Service } = await import('@nestjs/jwt');
    const secret =
      this.settings.Authentication.Secret ||
      (await this.#loadOrCreate(SECRET_RECORD_ID, async () => randomBytes(SECRET_BYTES).toString('base64url')));
    const createService = (key: Buffer): JwtService => new Service({ secret: createSecretKey(key) });
    const derive = (use: TokenUse): JwtService => createService(createHmac('sha256', secret).update(use).digest());
    return {
      secret,
      access: createService(Buffer.from(secret)),
      refresh: derive('refresh'),
      code: derive('code'),
      session: derive('session'),
    };
  }

  async #loadKeyPair(): Promise<KeyPair> {
    const { JwtService: Service } = await import('@nestjs/jwt');
    const pem = await this.#loadOrCreate(PRIVATE_KEY_RECORD_ID, async () => {
      const { privateKey } = await promisify(generateKeyPair)('rsa', { modulusLength: RSA_BITS });
      return privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
    });
    const publicKey = createPublicKey(pem);
    const { e = '', n = '' } = publicKey.export({ format: 'jwk' });
    // The key's id is its thumbprint (RFC 7638), which requires this order of members.
    const members = { e, kty: 'RSA', n };
    return {
      jwt: new Service({
        privateKey: createPrivateKey(pem),
        publicKey: publicKey.export({ type: 'spki', format: 'pem' }),
      }),
      jwk: { ...members, kid: hash('sha256', JSON.stringify(members), 'base64url'), use: 'sig', alg: 'RS256' },
    };
  }

  async #loadOrCreate(id: string, create: () => Promise<string>): Promise<string> {
    const stored = await this.#secrets.get(id);
    if (stored) return stored.value;
    const value = await create();
    // If another replica has stored a value in the meantime, `add` fails, and the retry loads that value.
    return (await this.#secrets.add({ id, value })) ? value : this.#loadOrCreate(id, create);
  }
}
