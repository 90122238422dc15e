import { hash, randomUUID } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import { type Caller, unauthenticated } from '../data/caller.js';
import type { Pass } from '../http/gate.js';
import { MOST_MS } from '../settings/kinds.js';
import { SETTINGS, type Settings } from '../settings/settings.js';
import { Operators } from './operators.js';
import { nowInSeconds, Revocations } from './revocations.js';
import { type Claims, TokenFlaw, TokenSigner, type TokenUse } from './token-signer.js';

export type TokenPair = {
  readonly access_token: string;
  readonly token_type: 'Bearer';
  readonly expires_in: number;
  readonly refresh_token: string;
};

interface Checked extends Claims {
  readonly sid: string;
}

/** The life of a login: tokens are given, checked, refreshed and ended. */
@Injectable()
export class Tokens {
  constructor(
    private readonly signer: TokenSigner,
    private readonly revocations: Revocations,
    private readonly operators: Operators,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  async issue({ name: sub, roles }: Caller, sid: string = randomUUID()): Promise<TokenPair> {
    const { TokenLifetimeSeconds, RefreshLifetimeSeconds } = this.settings.Authentication;
    const iat = nowInSeconds();
    const sign = (use: TokenUse, seconds: number): Promise<string> =>
      this.signer.sign(use, { sub, jti: randomUUID(), sid, iat, exp: iat + seconds, roles });
    return {
      access_token: await sign('access', TokenLifetimeSeconds),
      token_type: 'Bearer',
      expires_in: TokenLifetimeSeconds,
      refresh_token: await sign('refresh', RefreshLifetimeSeconds),
    };
  }

  /** Throws a `TokenFlaw`. */
  async refresh(token: string): Promise<TokenPair> {
    const { sub, sid, jti, exp } = await this.#check('refresh', token);
    const caller = this.operators.named(sub);
    if (!caller) throw new TokenFlaw('is of a user who no longer exists');
    if (!(await this.revocations.revoke(String(jti), exp))) throw new TokenFlaw('has been used, and works only once');
    return this.issue(caller, sid);
  }

  async passFor(token: string): Promise<Pass> {
    const claims = await this.#checkAccess(token);
    const caller: Caller = { kind: 'operator', name: claims.sub, roles: claims.roles ?? [] };
    return { caller, watch: (end) => this.#watch(claims, end) };
  }

  /** Ends the login until the last token that it can have been given would have expired. */
  async logOut(token: string): Promise<void> {
    const { sid, exp } = await this.#checkAccess(token);
    const { TokenLifetimeSeconds, RefreshLifetimeSeconds } = this.settings.Authentication;
    await this.revocations.revoke(
      sid,
      Math.max(exp, nowInSeconds() + Math.max(TokenLifetimeSeconds, RefreshLifetimeSeconds)),
    );
  }

  #checkAccess(token: string): Promise<Checked> {
    return this.#check('access', token).catch((error: unknown) => {
      throw error instanceof TokenFlaw ? unauthenticated(this.settings, `The token ${error.message}.`) : error;
    });
  }

  async #check(use: TokenUse, token: string): Promise<Checked> {
    const claims = await this.signer.verify(use, token);
    const sid = String(claims.sid ?? claims.jti ?? hash('sha256', token));
    if (await this.revocations.has(sid)) throw new TokenFlaw('has been logged out');
    return { ...claims, sid };
  }

  #watch({ sid, exp }: Checked, end: (reason: string) => void): () => void {
    let timer: NodeJS.Timeout;
    const awaitExpiry = (): void => {
      const leftMs = exp * 1000 - Date.now();
      timer =
        leftMs > MOST_MS
          ? setTimeout(awaitExpiry, MOST_MS)
          : setTimeout(end, Math.max(0, leftMs), 'The token has expired.');
    };
    const loggedOut = (): void => end('The token has been logged out.');
    awaitExpiry();
    const unwatch = this.revocations.watch(sid, loggedOut);
    // A logout may have come between the check and now.
    this.revocations.has(sid).then((isRevoked) => isRevoked && loggedOut(), loggedOut);
    return () => {
      clearTimeout(timer);
      unwatch();
    };
  }
}
