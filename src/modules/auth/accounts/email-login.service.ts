import { Injectable } from '@nestjs/common';
import { getField, type JsonObject } from '../../../core/json/value.js';
import {
  createInvalidAccountError,
  requireEmail,
  requireMinPasswordLength,
} from '../../../data/credentials/account-validator.js';
import type { Caller } from '../../../data/caller.js';
import { Content, Reply } from '../../../http/reply/reply.js';
import { TokenService } from '../token.service.js';
import { type Account, AccountService } from './account.service.js';

function requireEmailLogin(body: JsonObject): { email: string; password: string } {
  const email = getField(body, 'email');
  const password = getField(body, 'password');
  if (typeof password === 'number') throw createInvalidAccountError('Password must be text');
  if (typeof email !== 'string' || typeof password !== 'string' || !email.trim() || !password.trim()) {
    throw createInvalidAccountError('Email and password are required');
  }
  requireEmail(email);
  requireMinPasswordLength(password);
  return { email, password };
}

/** Handles the account routes that are compatible with json-server-auth. Users log in by email. */
@Injectable()
export class EmailLoginService {
  constructor(
    private readonly accountService: AccountService,
    private readonly tokenService: TokenService,
  ) {}

  async register(body: JsonObject, requester: Caller): Promise<Reply> {
    requireEmailLogin(body);
    return this.#buildLoginReply(201, await this.accountService.register(requester, body));
  }

  async logIn(body: JsonObject, requester: Caller): Promise<Reply> {
    const { email, password } = requireEmailLogin(body);
    return this.#buildLoginReply(200, await this.accountService.logIn(['email'], email, password, requester));
  }

  async #buildLoginReply(status: number, { caller, item }: Account): Promise<Reply> {
    const accessToken = await this.tokenService.issueAccessToken(caller);
    return new Reply(status, new Content({ accessToken, user: item }, 'login'));
  }
}
