import type { ExecutionContext } from '@nestjs/common';
import { type ReflectableDecorator, Reflector } from '@nestjs/core';

/** Creates a decorator without arguments, for a controller or a handler. `Reflector` reads it as `true`. */
function createFlagDecorator(): ReflectableDecorator<void, true> {
  return Reflector.createDecorator<void, true>({ transform: () => true });
}

/** The route needs no credentials, or checks them itself. */
export const Public = createFlagDecorator();

/** The route returns only data that the access rules allow, so a public resource needs no credentials. */
export const FollowsAccessRules = createFlagDecorator();

/** Simulated delays and errors apply to the route. */
export const Simulated = createFlagDecorator();

/**
 * The user's mocks, files and proxy take precedence at the controller's paths, unless the request has `X-Backstage`.
 * Put it on every new controller, so that the new routes do not take over paths that a user already serves.
 */
export const YieldsToUser = createFlagDecorator();

/** The route returns the user's data, so content negotiation and ETags apply. */
export const DataRoute = Reflector.createDecorator<{
  /** The route may choose its own content type, so no `Accept` header causes a 406. */
  readonly hasOwnContentTypes?: boolean;
  /** The route calls `requireAcceptable` itself, so that a response without a body never fails with a 406. */
  readonly defersAcceptCheck?: boolean;
}>();

/** Returns the targets for `Reflector.getAllAndOverride`, so that a handler's decorator overrides its controller's. */
export function getDecoratorTargets(context: ExecutionContext): Parameters<Reflector['getAll']>[1] {
  return [context.getHandler(), context.getClass()];
}
