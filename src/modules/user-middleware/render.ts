import type { Request, Response } from 'express';
import { jsonToJs } from '../../core/json/from-js.js';
import { sendResourceWith } from '../../http/reply/reply-adapter.js';
import { send } from '../../http/reply/send.js';

type Render = (req: Request, res: Response) => unknown;

export const plainRender: Render = (_req, res) => res.jsonp(res.locals.data);

/** Each Express app gives a request its own prototypes. The function that this gives brings back the present ones. */
export function rememberApp(req: Request, res: Response): () => void {
  const prototypes = [req, res].map((message) => [message, Object.getPrototypeOf(message) as object] as const);
  return () => prototypes.forEach(([message, prototype]) => Object.setPrototypeOf(message, prototype));
}

/** Lets the user's code send the answer: their own `render`, or the `res.send` that their middleware has wrapped. A status that they have set stays. */
export function renderByCode(req: Request, res: Response, render: Render, fail: (error: unknown) => void): void {
  const isWrapped = ['send', 'json', 'jsonp'].some((method) => Object.hasOwn(res, method));
  const isPlain = render === plainRender && !isWrapped;
  const { statusCode: theirStatus } = res;
  if (isPlain && theirStatus === 200) return;
  const backToTheirApp = rememberApp(req, res);
  sendResourceWith(res, (_res, reply) => {
    if (reply.status === 200) reply.status = theirStatus;
    if (isPlain || !reply.content || reply.status === 304 || /csv|xml/.test(reply.format.contentType))
      return send(res, reply);
    backToTheirApp();
    res.statusCode = reply.status;
    // The ETag is of the data, and their code may send something else.
    for (const [name, value] of Object.entries(reply.headers)) if (name !== 'ETag') res.setHeader(name, value);
    res.locals.data = jsonToJs(reply.content.value);
    new Promise((done) => done(render(req, res))).catch(fail);
  });
}
