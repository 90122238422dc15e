import type { Request } from 'express';
import { createRequestDecorator } from '../decorators/param.decorators.js';

/** The action of a request for `/` that gets the dashboard, because no static folder has an index page. */
export const HOME_PAGE = 'home';

const actions = new WeakMap<Request, string>();

export function setRequestAction(req: Request, action: string): void {
  actions.set(req, action);
}

/** Returns the account action, such as `login`, that the request's path maps to, or `HOME_PAGE`. */
export function getRequestAction(req: Request): string | undefined {
  return actions.get(req);
}

/** Gives a handler the result of `getRequestAction`. */
export const RouteAction = createRequestDecorator(getRequestAction);
