import type { ExecutionContext } from '@nestjs/common';
import type { Request, Response } from 'express';
import type { Problem } from '../core/errors.js';
import type { Precondition } from '../core/store/operation.js';

/** What the global guards and interceptors need to know of a controller. */
interface Traits {
  /** It answers with the user's data, so negotiation and caching apply. */
  readonly isData?: boolean;
  /** It may answer in a type of its own, so no `Accept` header is refused. */
  readonly hasOwnTypes?: boolean;
  /** Some of its responses have no body, so it calls `requireAcceptable` itself for the others. */
  readonly checksAccept?: boolean;
  /** It may answer OPTIONS with data too, so that needs credentials like any other method. */
  readonly hasOwnOptions?: boolean;
  /** Simulated delays and errors apply. */
  readonly isSimulated?: boolean;
  /** It needs no credentials, or checks them itself. */
  readonly isOpen?: boolean;
}

const NONE: Traits = {};
const traitsByController = new WeakMap<object, Traits>();

export function WithTraits(traits: Traits): ClassDecorator {
  return (controller) => void traitsByController.set(controller, traits);
}

export function traitsOf(context: ExecutionContext): Traits {
  return traitsByController.get(context.getClass()) ?? NONE;
}

/** What interceptors learn from a request, for its controller. */
export type DataResponse = Response<unknown, { precondition?: Precondition; notAcceptable?: Problem }>;

/** Throws the 406 of a request that accepts none of our formats. Call it before a write whose response has a body. */
export function requireAcceptable(req: Request): void {
  const { notAcceptable } = (req.res as DataResponse).locals;
  if (notAcceptable) throw notAcceptable;
}
