import type { IncomingMessage } from 'node:http';
import { ANONYMOUS, type Caller } from '../data/caller.js';

const callers = new WeakMap<IncomingMessage, Caller>();

/** Merges the given fields into the request's caller. */
export function updateCaller(req: IncomingMessage, caller: Partial<Caller>): void {
  callers.set(req, { ...getCaller(req), ...caller });
}

export function getCaller(req: IncomingMessage): Caller {
  return callers.get(req) ?? ANONYMOUS;
}
