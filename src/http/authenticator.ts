import { randomUUID } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { Inject, Injectable } from '@nestjs/common';
import {
  ANONYMOUS,
  type Caller,
  requireAllowedOrigin,
  type Scope,
  createUnauthenticatedError,
} from '../data/caller.js';
import { DataService } from '../data/data.service.js';
import { SandboxService } from '../data/sandbox.service.js';
import { type Settings, SETTINGS } from '../settings/settings.js';
import { getCaller } from './request-caller.js';
import { getSandboxName, requireValidName } from './sandbox.js';
import { findQueryParameter, getQueryString } from './url.js';

export interface Credentials extends Scope {
  /** The value of the `Authorization` header, including its scheme. */
  readonly authorization?: string | undefined;
  readonly apiKey?: string | undefined;
  /** A token, Basic login or API key from a client that cannot set headers. `Bearer` or `Basic` may be omitted. */
  readonly token?: string | undefined;
  /** The request's headers, for the session cookie and the origin of the page that sent it. */
  readonly headers: IncomingHttpHeaders;
}

/** An identified caller, with a way to learn when the caller's access ends. */
export interface AuthSession {
  readonly caller: Caller;
  /**
   * Whether the credentials came from the session cookie. A browser sends that cookie automatically, so an invalid
   * cookie must not stop a page from connecting to public data.
   */
  readonly isFromCookie?: boolean;
  /**
   * Calls `end` when the credentials expire or are logged out, or when the sandbox is deleted. Returns a function that
   * stops watching.
   */
  watch(end: (reason: string) => void): () => void;
}

/** Creates a session whose credentials never expire. */
export function createPermanentSession(caller: Caller): AuthSession {
  return { caller, watch: () => () => {} };
}

const ANONYMOUS_SESSION = createPermanentSession(ANONYMOUS);

/**
 * Identifies the caller and the sandbox. This base class treats every caller as anonymous. `AuthModule` provides a
 * subclass if authentication is enabled.
 */
@Injectable()
export class Authenticator {
  /**
   * The `Authorization` header that a program uses if it has started this server as a library. A request with this
   * header bypasses all access rules.
   */
  readonly ownerAuthorization = `Owner ${randomUUID()}`;

  constructor(
    private readonly dataService: DataService,
    private readonly sandboxService: SandboxService,
    @Inject(SETTINGS) protected readonly settings: Settings,
  ) {}

  /**
   * Opens the sandbox and identifies the caller. Wrong credentials do not throw: the caller is anonymous and may still
   * use public data, and `caller.authError` says what was wrong.
   */
  async identify(credentials: Credentials): Promise<AuthSession> {
    const { sandbox } = credentials;
    if (sandbox === undefined) return this.verifyCredentials(credentials);
    await this.sandboxService.enter(requireValidName(sandbox, 'sandbox'));
    const session = await this.verifyCredentials(credentials);
    return {
      ...session,
      caller: { ...session.caller, sandbox },
      watch: (end) => {
        const stopFunctions = [session.watch(end), this.sandboxService.keepAlive(sandbox, end)];
        return () => stopFunctions.forEach((stopWatching) => stopWatching());
      },
    };
  }

  /**
   * Authenticates a long-lived connection. Throws a 401 if credentials are wrong, or required and missing. An invalid
   * session cookie counts as missing credentials.
   */
  async authenticateConnection(credentials: Credentials): Promise<AuthSession> {
    const session = await this.identify(credentials);
    if (session.caller.authError && !session.isFromCookie)
      throw createUnauthenticatedError(this.settings, session.caller.authError);
    this.dataService.requireAnyAccess(session.caller);
    return session;
  }

  /** Whether a header or a query parameter holds credentials for this server, which must not be sent upstream. */
  async isOwnCredential(_name: string, _value: string): Promise<boolean> {
    return false;
  }

  /** Returns a fingerprint of the caller's current password or key, so that a job can later detect a change. */
  async getLoginFingerprint(_caller: Caller): Promise<string | undefined> {
    return undefined;
  }

  /** Throws a 401 if the password or key has changed since `getLoginFingerprint`, or if the user has been deleted. */
  async requireCurrentLogin(_caller: Caller, _fingerprint: string): Promise<void> {}

  /**
   * Verifies the credentials, and returns the session of the caller that they identify. `identify` adds the sandbox.
   */
  protected async verifyCredentials(_credentials: Credentials): Promise<AuthSession> {
    return ANONYMOUS_SESSION;
  }
}

export function readHeaderCredentials(headers: IncomingHttpHeaders, { sandbox }: Scope): Credentials {
  return { authorization: headers.authorization, apiKey: headers['x-api-key']?.toString(), sandbox, headers };
}

/**
 * Reads the credentials in the headers, and also `access_token` in the query, since a browser's `WebSocket` and
 * `EventSource` cannot set headers. Throws if the request comes from a page whose origin is not allowed.
 */
export function readSocketCredentials(req: IncomingMessage): Credentials {
  requireAllowedOrigin(getCaller(req));
  const token = findQueryParameter(getQueryString(req.url ?? ''), 'access_token')?.value;
  return { ...readHeaderCredentials(req.headers, { sandbox: getSandboxName(req) }), token };
}

function listEntries(value: unknown): [string, unknown][] {
  return typeof value === 'object' && value ? Object.entries(value) : [];
}

/**
 * Reads the credentials in `handshake`, which is socket.io's `auth` or graphql-ws's connection parameters. It accepts
 * several spellings, such as `token` and `accessToken`, and falls back to the credentials of the request.
 */
export function readHandshakeCredentials(req: IncomingMessage, handshake: unknown): Credentials {
  const handshakeEntries = listEntries(handshake).flatMap(([key, value]) =>
    key === 'headers' ? listEntries(value) : [[key, value] as const],
  );
  const findString = (name: RegExp): string | undefined =>
    handshakeEntries.flatMap(([key, value]) => (name.test(key) && typeof value === 'string' ? [value] : []))[0];
  const fromRequest = readSocketCredentials(req);
  return {
    headers: req.headers,
    authorization: findString(/^authorization$/i) ?? fromRequest.authorization,
    apiKey: findString(/^(?:x-)?api[-_]?key$/i) ?? fromRequest.apiKey,
    token: findString(/^(?:access_?|auth_?)?token$/i) ?? fromRequest.token,
    sandbox: findString(/^(?:x-|_)?sandbox$/i) || fromRequest.sandbox,
  };
}
