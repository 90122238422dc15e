import type { IncomingMessage } from 'node:http';
import { ANONYMOUS, type Caller } from '../data/caller.js';
import { parseParameters, queryOf } from './url.js';

export interface Credentials {
  readonly authorization?: string | undefined;
  readonly apiKey?: string | undefined;
  /** From a client that cannot set headers: the secret of whichever scheme is configured. */
  readonly token?: string | undefined;
}

/** A caller who has been let in. */
export interface Pass {
  readonly caller: Caller;
  /** Calls `end` when the credentials expire or are logged out. Gives the way to stop watching. */
  watch(end: (reason: string) => void): () => void;
}

export function lastingPass(caller: Caller): Pass {
  return { caller, watch: () => () => {} };
}

const ANONYMOUS_PASS = lastingPass(ANONYMOUS);

/** Tells who is calling. Authentication replaces this one, which lets everybody in. */
export class Gate {
  /** Wrong credentials give an anonymous caller with their flaw, who may still use what is public. */
  async identify(_credentials: Credentials): Promise<Pass> {
    return ANONYMOUS_PASS;
  }

  /** For a connection that lasts. Throws the 401 of credentials that are wrong, or missing where they are needed. */
  async admit(_credentials: Credentials): Promise<Pass> {
    return ANONYMOUS_PASS;
  }
}

export function headerCredentials({ headers }: Pick<IncomingMessage, 'headers'>): Credentials {
  return { authorization: headers.authorization, apiKey: headers['x-api-key']?.toString() };
}

/** A browser's `WebSocket` and `EventSource` cannot set headers. */
export function socketCredentials(req: Pick<IncomingMessage, 'headers' | 'url'>): Credentials {
  const token = parseParameters(queryOf(req.url ?? '')).find(({ name }) => name === 'access_token')?.value;
  return { ...headerCredentials(req), token };
}

/** Reads socket.io's `auth` or graphql-ws's connection parameters, in the spellings that clients use. */
export function handshakeCredentials(req: Pick<IncomingMessage, 'headers' | 'url'>, handshake: unknown): Credentials {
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
  };
}

const callers = new WeakMap<IncomingMessage, Caller>();

export function noteCaller(req: IncomingMessage, caller: Caller): void {
  callers.set(req, { ...callers.get(req), ...caller });
}

export function callerOf(req: IncomingMessage): Caller {
  return callers.get(req) ?? ANONYMOUS;
}
