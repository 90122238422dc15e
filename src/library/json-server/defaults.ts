import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import type { RequestHandler } from 'express';
import { warn } from '../../bootstrap/warn.js';
import { createReadOnlyError } from '../../data/caller.js';
import { cors } from '../../http/cors.js';
import { Log } from '../../http/logging/log.js';
import { compress, disableCompression } from '../../http/reply/compression.js';
import { buildProblemReply } from '../../http/reply/problems.js';
import { send } from '../../http/reply/send.js';
import { updateCaller } from '../../http/request-caller.js';
import { SETTINGS_FILE_NAME, StaticFiles } from '../../http/routing/static-files.js';
import { createBodyParser } from '../../modules/user-middleware/body-parser.js';
import { parseOriginalUrl } from '../../modules/user-middleware/parse-original-url.js';
import { DIALECTS } from '../../settings/dialects.js';
import { resolveSettings } from '../../settings/resolve.js';
import { listRouterDataFiles } from './file-backend.js';
import type { DefaultsOptions } from './public-types.js';

const { staticFolder, fixedHeaders } = DIALECTS['json-server'];
const ALL_METHODS = 'GET,HEAD,PUT,PATCH,POST,DELETE';
const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);

const PARSER_SETTINGS = resolveSettings([{ origin: 'the module', values: { 'Api:Dialect': 'json-server' } }], warn);

/**
 * The body parser inside `router()`. It responds to a bad body itself, so, as in json-server, the app's error handlers
 * never see that error.
 */
export const parseBody = createBodyParser(PARSER_SETTINGS);

const parseBodyForApp = createBodyParser(PARSER_SETTINGS, { usesErrorHandlers: true });
const PARSER_PAIR: readonly RequestHandler[] = [parseBodyForApp, parseBodyForApp];

/**
 * In json-server, `bodyParser` is an array of two parsers, for JSON and for forms. Projects may spread or index it, so
 * our single parser also acts as such an array.
 */
export const bodyParser: RequestHandler = Object.assign(parseBodyForApp, PARSER_PAIR, {
  [Symbol.iterator]: () => PARSER_PAIR.values(),
});

/** As in json-server, an OPTIONS request never reaches the user's middleware, even if it is not a preflight. */
const corsWithOptions: RequestHandler = (req, res, next) =>
  cors(req, res, () =>
    req.method === 'OPTIONS' ? res.setHeader('Access-Control-Allow-Methods', ALL_METHODS).status(204).end() : next(),
  );

const noCache: RequestHandler = (_req, res, next) => {
  for (const [name, value] of Object.entries(fixedHeaders)) res.setHeader(name, value);
  next();
};

const rejectWrites: RequestHandler = (req, res, next) => {
  if (!SAFE_METHODS.has(req.method)) return send(res, buildProblemReply(createReadOnlyError()));
  // A GET can still carry a GraphQL mutation. Marking the caller as read-only makes `DataService` reject that write.
  updateCaller(req, { isReadOnly: true });
  next();
};

/** Returns json-server's default middleware: compression, CORS, static files, a logger and no-cache headers. */
export function defaults(options: DefaultsOptions = {}): RequestHandler[] {
  const paths = [options.static ?? staticFolder].flat().filter((path) => existsSync(path));
  const folders = paths.map((path) => ({ path, isSinglePageApp: false }));
  // The routers' data files and the settings files are never served, even if they are in a static folder.
  const files = new StaticFiles(folders, listRouterDataFiles, (path) => SETTINGS_FILE_NAME.test(basename(path)));
  const isLogged = options.logger !== false && process.env.NODE_ENV !== 'test';
  const handlers: (RequestHandler | false | undefined)[] = [
    options.noGzip ? disableCompression : compress,
    !options.noCors && corsWithOptions,
    parseOriginalUrl,
    (req, res, next): void => files.serveFile(req, res, next),
    new Log({ toConsole: isLogged, toFile: false, onWarning: warn }).requestLogger,
    noCache,
    options.readOnly && rejectWrites,
    options.bodyParser && bodyParser,
  ];
  return handlers.filter((handler) => typeof handler === 'function');
}
