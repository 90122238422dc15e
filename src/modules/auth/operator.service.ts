import { hash, timingSafeEqual } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import { StartError } from '../../core/errors.js';
import type { Caller } from '../../data/caller.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';
import type { Login } from './authorization.js';

const API_KEY_CALLER: Caller = { kind: 'operator', name: 'apikey', roles: [] };

/** All digests have the same length, so comparing them takes the same time for any guess. */
function digestSecrets(...secrets: readonly string[]): Buffer {
  return hash('sha256', JSON.stringify(secrets.map((secret) => secret.normalize())), 'buffer');
}

/** Looks up operators: the users in `Authentication.Users`, and the holder of the API key. */
@Injectable()
export class OperatorService {
  readonly #users: readonly { readonly caller: Caller; readonly digest: Buffer }[];
  readonly #keyDigest: Buffer;

  constructor(@Inject(SETTINGS) { Authentication, Accounts, OpenId }: Settings) {
    const { Enabled, AuthenticationType: scheme, Users, ApiKey } = Authentication;
    if (Enabled && scheme === 'apikey' && ApiKey === '')
      throw new StartError('Authentication is enabled, but Authentication.ApiKey is empty.');
    if (Enabled && !Accounts.Enabled && scheme !== 'apikey' && Users.length === 0) {
      throw new StartError(
        'Authentication is enabled, but Authentication.Users is empty. Add a Username with a Password.',
      );
    }
    if (OpenId.Enabled && !Accounts.Enabled && Users.length === 0)
      throw new StartError(
        'OpenID Connect needs users. Add --accounts, or a Username with a Password to Authentication.Users.',
      );
    this.#keyDigest = digestSecrets(ApiKey);
    this.#users = Users.map(({ Username, Password, Roles }) => ({
      caller: { kind: 'operator', name: Username, roles: Roles },
      digest: digestSecrets(Username, Password),
    }));
  }

  findByLogin(login: Login): Caller | undefined {
    const loginDigest = digestSecrets(...login);
    // Compare every user, so that the response time does not reveal which names exist.
    const [match] = this.#users.filter(({ digest }) => timingSafeEqual(digest, loginDigest));
    return match?.caller;
  }

  findByApiKey(key: string): Caller | undefined {
    return timingSafeEqual(this.#keyDigest, digestSecrets(key)) ? API_KEY_CALLER : undefined;
  }

  /** Returns a digest that changes with the user's password or the API key, or undefined for an unknown user. */
  getLoginDigest(name: string): Buffer | undefined {
    const digests = this.#users.filter(({ caller }) => caller.name === name).map(({ digest }) => digest);
    if (digests.length > 0) return Buffer.concat(digests);
    return name === API_KEY_CALLER.name ? this.#keyDigest : undefined;
  }

  hasRole(name: string, role: string): boolean {
    return this.#users.some(({ caller }) => caller.name === name && caller.roles.includes(role));
  }

  findByName(name: string): Caller | undefined {
    return this.#users.find(({ caller }) => caller.name === name)?.caller;
  }
}
