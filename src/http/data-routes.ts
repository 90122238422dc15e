import type { ExecutionContext } from '@nestjs/common';
import type { Response } from 'express';
import type { Precondition } from '../core/store/operation.js';

const controllers = new WeakSet<object>();

/** Marks a controller that answers with the user's data, which negotiation and caching then apply to. */
export function DataRoutes(): ClassDecorator {
  return (controller) => void controllers.add(controller);
}

export function isDataRoute(context: ExecutionContext): boolean {
  return controllers.has(context.getClass());
}

/** What interceptors learn from a request, for its controller. */
export type DataResponse = Response<unknown, { precondition?: Precondition }>;
