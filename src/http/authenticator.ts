import type { IncomingMessage } from 'node:http';
import { Inject, Injectable } from '@nestjs/common';
import { ANONYMOUS, type Caller, requireAllowedOrigin, type Scope, unauthenticated } from '../data/caller.js';
import { DataService } from '../data/data.service.js';
import { SETTINGS, type Settings } from '../settings/settings.js';
import { callerOf } from './request-caller.js';
import { requireName, sandboxOf } from './sandbox.js';
import { parameterIn } from './url.js';

export interface Credentials extends Scope {
  readonly authorization?: string | undefined;
  readonly apiKey?: string | undefined;
  /** From a client that cannot set headers: the secret of whichever scheme is configured. */
  readonly token?: string | undefined;
}

/** A caller who has been let in. */
export interface AuthSession {
  readonly caller: Caller;
  /** Calls `end` when the credentials expire or are logged out, or the sandbox is dropped. Gives the way to stop watching. */
  watch(end: (reason: string) => void): () => void;
}

export function createLastingSession(caller: Caller): AuthSession {
  return { caller, watch: () => () => {} };
}

const ANONYMOUS_PASS = createLastingSession(ANONYMOUS);

/** Tells who is calling, and in which sandbox. Authentication replaces this one, which lets everybody in. */
@Injectable()
export class Authenticator {
  constructor(
    private readonly dataService: DataService,
    @Inject(SETTINGS) protected readonly settings: Settings,
  ) {}

  /** Wrong credentials give an anonymous caller with their flaw, who may still use what is public. */
  async identify(credentials: Credentials): Promise<AuthSession> {
    const { sandbox } = credentials;
    if (sandbox === undefined) return this.check(credentials);
    await this.dataService.sandboxes.enter(requireName(sandbox, 'sandbox'));
    const pass = await this.check(credentials);
    return {
      caller: { ...pass.caller, sandbox },
      watch: (end) => {
        const undos = [pass.watch(end), this.dataService.sandboxes.hold(sandbox, end)];
        return () => undos.forEach((undo) => undo());
      },
    };
  }

  /** For a connection that lasts. Throws the 401 of credentials that are wrong, or missing where they are needed. */
  async admit(credentials: Credentials): Promise<AuthSession> {
    const pass = await this.identify(credentials);
    if (pass.caller.flaw) throw unauthenticated(this.settings, pass.caller.flaw);
    this.dataService.requireEntry(pass.caller);
    return pass;
  }

  /** Whether a header or a query parameter holds credentials of this server, which no other server may see. */
  async isOwnCredential(_name: string, _value: string): Promise<boolean> {
    return false;
  }

  /** Stands for the caller's password or key as it is now, so that a job can tell later whether that has ended. */
  async stampLogin(_caller: Caller): Promise<string | undefined> {
    return undefined;
  }

  /** Throws a 401 if the password or key behind a stamp has changed, or its user is gone. */
  async requireCurrentLogin(_caller: Caller, _stamp: string): Promise<void> {}

  protected async check(_credentials: Credentials): Promise<AuthSession> {
    return ANONYMOUS_PASS;
  }
}

/** The sandbox is the one that the request arrived for, whatever a rewrite has made of its URL. */
export function headerCredentials(req: IncomingMessage): Credentials {
  const { authorization, 'x-api-key': apiKey } = req.headers;
  return { authorization, apiKey: apiKey?.toString(), sandbox: callerOf(req).sandbox };
}

/** A browser's `WebSocket` and `EventSource` cannot set headers. */
export function socketCredentials(req: IncomingMessage): Credentials {
  requireAllowedOrigin(callerOf(req));
  const token = parameterIn(req.url ?? '', 'access_token')?.value;
  return { ...headerCredentials(req), token, sandbox: sandboxOf(req) };
}

/** Reads socket.io's `auth` or graphql-ws's connection parameters, in the spellings that clients use. */
export function handshakeCredentials(req: IncomingMessage, handshake: unknown): Credentials {
  const membersOf = (value: unknown): [string, unknown][] =>
    typeof value === 'object' && value ? Object.entries(value) : [];
  const members = membersOf(handshake).flatMap(([key, value]) =>
    key === 'headers' ? membersOf(value) : [[key, value] as const],
  );
  const textAt = (name: RegExp): string | undefined =>
    members.flatMap(([key, value]) => (name.test(key) && typeof value === 'string' ? [value] : []))[0];
  const sent = socketCredentials(req);
  return {
    authorization: textAt(/^authorization$/i) ?? sent.authorization,
    apiKey: textAt(/^(?:x-)?api[-_]?key$/i) ?? sent.apiKey,
    token: textAt(/^(?:access_?|auth_?)?token$/i) ?? sent.token,
    sandbox: textAt(/^(?:x-|_)?sandbox$/i) || sent.sandbox,
  };
}
