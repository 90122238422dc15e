import type { Request, Response } from 'express';
import { setResourceSender } from '../../http/reply/reply-adapter.js';
import { send } from '../../http/reply/send.js';

type Render = (req: Request, res: Response) => unknown;

export const defaultRender: Render = (_req, res) => res.jsonp(res.locals.data);

/** Each Express app sets its own prototypes on `req` and `res`. Returns a function that restores the current ones. */
export function savePrototypes(req: Request, res: Response): () => void {
  const prototypes = [req, res].map((message) => [message, Object.getPrototypeOf(message) as object] as const);
  return () => prototypes.forEach(([message, prototype]) => Object.setPrototypeOf(message, prototype));
}

/**
 * Lets the user's code send the response, through a custom `render` or a `res.send` that middleware has wrapped. A
 * status that the user's code has set replaces a 200.
 */
export function useCustomRender(req: Request, res: Response, render: Render, fail: (error: unknown) => void): void {
  const isWrapped = ['send', 'json', 'jsonp'].some((method) => Object.hasOwn(res, method));
  const isPlain = render === defaultRender && !isWrapped;
  const { statusCode: userStatus } = res;
  if (isPlain && userStatus === 200) return;
  const restorePrototypes = savePrototypes(req, res);
  setResourceSender(res, (_res, reply) => {
    if (reply.status === 200) reply.status = userStatus;
    if (isPlain || !reply.content || reply.status === 304 || /csv|xml/.test(reply.format.contentType))
      return send(res, reply);
    res.locals.data = reply.content.toJs();
    restorePrototypes();
    res.statusCode = reply.status;
    // The ETag describes the data, and the user's code may send a different body.
    for (const [name, value] of Object.entries(reply.headers)) if (name !== 'ETag') res.setHeader(name, value);

    new Promise((done) => done(render(req, res))).catch(fail);
  });
}
