import type { ExecutionContext } from '@nestjs/common';
import type { Request, Response } from 'express';
import type { Problem } from '../core/errors.js';
import type { Precondition } from '../core/store/operation.js';

/** Controller metadata that the global guards and interceptors read. */
interface RouteMetadata {
  /** The controller returns the user's data, so content negotiation and caching apply. */
  readonly isData?: boolean;
  /** The controller may choose its own content type, so no `Accept` header causes a 406. */
  readonly hasOwnContentTypes?: boolean;
  /** Some responses have no body, so the controller calls `requireAcceptable` itself for the others. */
  readonly checksAccept?: boolean;
  /** The controller may return data for OPTIONS, so OPTIONS needs credentials like any other method. */
  readonly handlesOptions?: boolean;
  /** Simulated delays and errors apply. */
  readonly isSimulated?: boolean;
  /** The controller returns only data that the access rules allow, so public resources need no credentials. */
  readonly followsAccessRules?: boolean;
  /** The controller needs no credentials, or checks them itself. */
  readonly skipsAuthGuard?: boolean;
  /** The user's mocks, files and proxy take precedence at these paths. Set this on every new built-in controller. */
  readonly yieldsToUser?: boolean;
}

const NO_METADATA: RouteMetadata = {};
const metadataByController = new WeakMap<object, RouteMetadata>();

export function SetRouteMetadata(metadata: RouteMetadata): ClassDecorator {
  return (controller) => void metadataByController.set(controller, metadata);
}

export function getControllerMetadata(controller: object): RouteMetadata {
  return metadataByController.get(controller) ?? NO_METADATA;
}

export function getRouteMetadata(context: ExecutionContext): RouteMetadata {
  return getControllerMetadata(context.getClass());
}

/** A response whose `locals` hold the values that interceptors pass to the controller. */
export type DataResponse = Response<unknown, { precondition?: Precondition; notAcceptable?: Problem }>;

/** Throws a 406 if the request accepts none of our formats. Call it before a write whose response has a body. */
export function requireAcceptable(req: Request): void {
  const { notAcceptable } = (req.res as DataResponse).locals;
  if (notAcceptable) throw notAcceptable;
}
