import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import type { RequestHandler } from 'express';
import { warn } from '../../bootstrap/warn.js';
import { createReadOnlyError as readOnlyProblem } from '../../data/caller.js';
import { cors } from '../../http/cors.js';
import { Log } from '../../http/logging/log.js';
import { compress, disableCompression } from '../../http/reply/compression.js';
import { buildProblemReply } from '../../http/reply/problems.js';
import { send } from '../../http/reply/send.js';
import { updateCaller } from '../../http/request-caller.js';
import { SETTINGS_FILE_NAME, StaticFiles } from '../../http/routing/static-files.js';
import { createBodyParser } from '../../modules/user-middleware/body-parser.js';
import { DIALECTS } from '../../settings/dialects.js';
import { resolveSettings } from '../../settings/resolve.js';
import { listFilesInUse } from './backend.js';

export interface DefaultsOptions {
  /** One or more folders. The default is `public`. */
  static?: string | readonly string[] | undefined;
  logger?: boolean | undefined;
  bodyParser?: boolean | undefined;
  noCors?: boolean | undefined;
  noGzip?: boolean | undefined;
  readOnly?: boolean | undefined;
}

const { staticFolder, fixedHeaders } = DIALECTS['json-server'];
const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);

export const bodyParser: RequestHandler = createBodyParser(resolveSettings([], warn).Limits);

const noCache: RequestHandler = (_req, res, next) => {
  for (const [name, value] of Object.entries(fixedHeaders)) res.setHeader(name, value);
  next();
};

const rejectWrites: RequestHandler = (req, res, next) => {
  if (!SAFE_METHODS.has(req.method)) return send(res, buildProblemReply(readOnlyProblem()));
  // A GET can be a GraphQL mutation.
  updateCaller(req, { isReadOnly: true });
  next();
};

/** Returns json-server's default middleware: compression, CORS, static files, a logger and no-cache headers. */
export function defaults(options: DefaultsOptions = {}): RequestHandler[] {
  const paths = [options.static ?? staticFolder].flat().filter((path) => existsSync(path));
  const folders = paths.map((path) => ({ path, isSinglePageApp: false }));
  const files = new StaticFiles(folders, listFilesInUse, (path) => SETTINGS_FILE_NAME.test(basename(path)));
  const isLogged = options.logger !== false && process.env.NODE_ENV !== 'test';
  const handlers: (RequestHandler | false | undefined)[] = [
    options.noGzip ? disableCompression : compress,
    !options.noCors && cors,
    (req, res, next): void => files.serveFile(req, res, next),
    new Log({ toConsole: isLogged, toFile: false, onWarning: warn }).requestLogger,
    noCache,
    options.readOnly && rejectWrites,
    options.bodyParser && bodyParser,
  ];
  return handlers.filter((handler) => typeof handler === 'function');
}
