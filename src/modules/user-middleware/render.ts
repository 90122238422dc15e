import type { Express, Request, Response } from 'express';
import lodash from 'lodash';
import parseUrl from 'parseurl';
import { INDENTED_HEAP_COSTS, requireHeapForResponse } from '../../core/json/heap-estimates.js';
import { prettyPrint } from '../../core/json/layout.js';
import { isRead } from '../../http/methods.js';
import { setReplySender } from '../../http/reply/reply-adapter.js';
import { Content, type Reply } from '../../http/reply/reply.js';
import { send } from '../../http/reply/send.js';
import { getUrlPath } from '../../http/url.js';
import { getUrlAfterMiddleware, setRequestUrl } from './request-url.js';

/** json-server's `router.render`, which sends `res.locals.data` as the response. */
type Render = (req: Request, res: Response) => unknown;

interface RenderOptions {
  readonly render: Render;
  /** Handles an error that the user's `render` throws. */
  readonly onError: (error: unknown) => void;
  /** Runs before a reply of the REST API is sent. It does not run for other routes, such as GraphQL. */
  readonly onRestReply?: (reply: Reply) => void;
}

export const defaultRender: Render = (_req, res) => res.jsonp(res.locals.data);

/** Each Express app sets its own prototypes on `req` and `res`. Returns a function that restores the current ones. */
export function capturePrototypes(req: Request, res: Response): () => void {
  const prototypes = [req, res].map((message) => [message, Object.getPrototypeOf(message) as object] as const);
  return () => prototypes.forEach(([message, prototype]) => Object.setPrototypeOf(message, prototype));
}

/** Whether `res.jsonp` would do more than print the data, because of the user's wrappers or Express settings. */
function hasCustomSend({ app }: Request, res: Response): boolean {
  const isMethodReplaced = (method: string): boolean =>
    Object.hasOwn(res, method) || Object.hasOwn((app as Express).response, method);
  return (
    ['send', 'json', 'jsonp'].some(isMethodReplaced) || Boolean(app.get('json replacer') ?? app.get('json escape'))
  );
}

/** Content whose JSON is indented. This also affects formats that wrap the JSON, such as JSONP. */
class IndentedContent extends Content {
  constructor(
    { value, name, rows }: Content,
    private readonly indent: string,
  ) {
    super(value, name, rows);
  }

  /** Bypasses the cache of serialized lists, which has only compact JSON. */
  protected override get cachedList(): null {
    return null;
  }

  override get json(): string {
    requireHeapForResponse(this.value, INDENTED_HEAP_COSTS);
    return prettyPrint(this.value, this.indent);
  }
}

/**
 * Returns the indentation for Express's `json spaces` setting. As in `JSON.stringify`, it is at most ten characters.
 */
function getIndent({ app }: Request): string {
  const spaces: unknown = app.get('json spaces');
  if (typeof spaces === 'number') return ' '.repeat(lodash.clamp(spaces, 0, 10));
  return typeof spaces === 'string' ? spaces.slice(0, 10) : '';
}

/**
 * Gives the request the fields that user code sees in json-server 0.17, where each resource has its own router. For
 * example, `req.route.path` is `/:id` for `/posts/1`. `req.route` is set at once. The returned function sets the URL
 * fields, and must be called after this server's routes have run.
 */
function imitateJsonServerRouting(req: Request): () => void {
  const [name, id, nestedName, ...deeper] = getUrlPath(req.url).split('/').filter(Boolean);
  const isNested = nestedName !== undefined && deeper.length === 0 && (isRead(req) || req.method === 'POST');
  const path = id === undefined || isNested ? '/' : '/:id';
  req.route = {
    path: name === 'db' && id === undefined ? '/db' : path,
    stack: [],
    methods: { [req.method.toLowerCase()]: true },
  };
  const { url, originalUrl, baseUrl } = req;
  return () => {
    Object.assign(req, { url: isNested ? `/${nestedName}` : url, originalUrl, baseUrl, params: {} });
    // This refreshes `req._parsedUrl`, which user code may read directly.
    parseUrl(req);
  };
}

/** Sets `res.locals.data` and `X-Total-Count` to the values that code written for json-server 0.17 expects. */
function exposeReply(res: Response, { content, headers }: Reply): void {
  const readData = lodash.once(() => content?.toJs());
  Object.defineProperty(res.locals, 'data', {
    configurable: true,
    enumerable: true,
    get: readData,
    set(value: unknown) {
      Object.defineProperty(res.locals, 'data', { value, writable: true });
    },
  });
  const total = headers['X-Total-Count'];
  if (total === undefined) return;
  // json-server sets this header to a lodash chain. Users' code may serialize it as a number, or call `.value()`.
  res.setHeader('X-Total-Count', lodash.chain(Number(total)) as unknown as number);
  delete headers['X-Total-Count'];
}

/**
 * Prepares a request for this server's routes, after the user's middleware has run. The user's code can still affect
 * the response, through a custom `render`, a wrapped `res.send` or a listener. Before that code runs, the request is
 * restored to how the middleware left it. If the middleware has set a status, that status replaces a 200 from the
 * REST API. `mountPath` is the prefix of `req.originalUrl` under which the routes are mounted.
 */
export function handOverToRoutes(req: Request, res: Response, mountPath: string, options: RenderOptions): void {
  const { onError, onRestReply } = options;
  const isSendCustom = hasCustomSend(req, res);
  const indent = getIndent(req);
  const userStatus = res.statusCode;
  const restorePrototypes = capturePrototypes(req, res);
  const setJsonServerUrl = imitateJsonServerRouting(req);
  setRequestUrl(req, getUrlAfterMiddleware(req), mountPath);
  // Node.js emits `prefinish` before `finish`, so the user's `finish` listeners see the prototypes of their own app.
  res.once('prefinish', restorePrototypes);
  setReplySender(res, (_res, reply) => {
    if (indent && reply.content) reply.content = new IndentedContent(reply.content, indent);
    if (!reply.restSubject || res.headersSent) return send(res, reply);
    onRestReply?.(reply);
    if (reply.status === 200) reply.status = userStatus;
    exposeReply(res, reply);
    restorePrototypes();
    setJsonServerUrl();
    // json-server sends `/db` without calling `render`.
    const render = reply.restSubject === 'all' ? defaultRender : options.render;
    const isSentByUserCode = isSendCustom || render !== defaultRender;
    if (!isSentByUserCode || !reply.content || reply.status === 304 || /csv|xml/.test(reply.format.contentType))
      return send(res, reply);
    res.statusCode = reply.status;
    // The ETag is left out, because it describes the data, and the user's code may send a different body.
    for (const [name, value] of Object.entries(reply.headers)) if (name !== 'ETag') res.setHeader(name, value);
    new Promise((done) => done(render(req, res))).catch(onError);
  });
}
