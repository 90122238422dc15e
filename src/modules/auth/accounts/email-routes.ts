import { Injectable } from '@nestjs/common';
import { fieldOf, type JsonObject } from '../../../core/json/value.js';
import { invalidAccount, requireEmail, requireLongEnough } from '../../../data/credentials/account-check.js';
import type { Caller } from '../../../data/caller.js';
import { Content, Reply } from '../../../http/reply/reply.js';
import { Tokens } from '../tokens.js';
import { type Account, Accounts } from './accounts.js';

function loginIn(body: JsonObject): { email: string; password: string } {
  const [email, password] = [fieldOf(body, 'email'), fieldOf(body, 'password')];
  if (typeof password === 'number') throw invalidAccount('Password must be text');
  if (typeof email !== 'string' || typeof password !== 'string' || !email.trim() || !password.trim()) {
    throw invalidAccount('Email and password are required');
  }
  requireEmail(email);
  requireLongEnough(password);
  return { email, password };
}

/** The account routes that are compatible with json-server-auth. Users log in by email. */
@Injectable()
export class EmailRoutes {
  constructor(
    private readonly accounts: Accounts,
    private readonly tokens: Tokens,
  ) {}

  async register(body: JsonObject, by: Caller): Promise<Reply> {
    loginIn(body);
    return this.#welcome(201, await this.accounts.register(by, body));
  }

  async login(body: JsonObject, by: Caller): Promise<Reply> {
    const { email, password } = loginIn(body);
    return this.#welcome(200, await this.accounts.logIn(['email'], email, password, by));
  }

  async #welcome(status: number, { caller, item }: Account): Promise<Reply> {
    return new Reply(status, new Content({ accessToken: await this.tokens.issueAlone(caller), user: item }, 'login'));
  }
}
