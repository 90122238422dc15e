import { realpathSync, statSync } from 'node:fs';
import { basename, join, relative, sep } from 'node:path';
import express, { type NextFunction, type Request, type RequestHandler, type Response } from 'express';
import { LOG_FILE_NAME } from '../logging/log.js';
import { isRead } from '../methods.js';
import { compress } from '../reply/compression.js';
import { addVaryHeader } from '../reply/send.js';
import { getUrlPath } from '../url.js';
import { routeWithUrl } from './internal-route.js';

export interface StaticFolder {
  readonly path: string;
  /** Whether a page request for an unknown path gets `index.html`. */
  readonly isSinglePageApp: boolean;
}

export const SETTINGS_FILE_NAME = /^(?:appsettings(?:\..*)?|json-server)\.json$/i;

const INDEX_PAGE = 'index.html';
/** The one dot-folder that is meant to be public (RFC 8615). */
const WELL_KNOWN = '.well-known';
const JSON_SERVER_SNAPSHOT_NAME = /^db-\d{13}\.json$/i;
/** The suffix of a data file's saved original, as in `db.json.orig` or `db.json.orig.2`. */
const ORIGINAL_SUFFIX = /\.orig(?:\.\d+)?$/i;

function findRealPath(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    return undefined;
  }
}

/** Returns the file that a URL path names, or the index page of a folder. Undefined if the path does not exist. */
function findFile(folder: string, urlPath: string): string | undefined {
  try {
    const path = join(folder, join('/', decodeURIComponent(urlPath)));
    return statSync(path).isDirectory() ? join(path, INDEX_PAGE) : path;
  } catch {
    return undefined;
  }
}

/** Whether the path names a dotfile, or leads through a dot-folder other than `.well-known`. */
function isDotfilePath(relativePath: string): boolean {
  return relativePath.split(sep).some((name) => name.startsWith('.') && name !== '..' && name !== WELL_KNOWN);
}

/** Serves the static folders, except for dotfiles, data files, settings, logs and other private files. */
export class StaticFiles {
  readonly #folderHandlers: readonly { folder: string; serve: RequestHandler }[];

  /** If several folders have the same file, the first folder wins. */
  constructor(
    private readonly folders: readonly StaticFolder[],
    /** Lists data files, keys and the like. It is called for each request, since a data folder can gain files. */
    private readonly listPrivateFiles: () => readonly string[],
    /** Recognises further private files, which the list need not have, such as any file named like a settings file. */
    private readonly isPrivateFile: (path: string) => boolean,
  ) {
    // Dotfiles are allowed here so that `.well-known` is served. `isServable` rejects the others.
    this.#folderHandlers = folders.map(({ path }) => ({
      folder: path,
      serve: express.static(path, { dotfiles: 'allow' }),
    }));
  }

  get isEmpty(): boolean {
    return this.folders.length === 0;
  }

  /** Serves the file that a request names, else the page of a single-page app, and passes any other request on. */
  serveFileOrApp(req: Request, res: Response, next: NextFunction): void {
    this.serveFile(req, res, (error?: unknown) => (error ? next(error) : this.#serveAppPage(req, res, next)));
  }

  /** Serves the file that a request names, and passes any other request on. */
  serveFile(req: Request, res: Response, next: NextFunction): void {
    if (!isRead(req)) return next();
    const path = getUrlPath(req.url);
    const folderHandler = this.#folderHandlers.find(({ folder }) => this.isServable(folder, findFile(folder, path)));
    if (folderHandler) compress(req, res, () => void folderHandler.serve(req, res, next));
    else next();
  }

  /** Serves the `index.html` of a single-page app, whose client-side router handles the path. */
  #serveAppPage(req: Request, res: Response, next: NextFunction): void {
    if (!this.folders.some(({ isSinglePageApp }) => isSinglePageApp)) return next();
    addVaryHeader(res, 'Accept');
    if (!req.headers.accept?.includes('text/html')) return next();
    routeWithUrl(req, `/${INDEX_PAGE}`, () => this.serveFile(req, res, next));
  }

  /** Whether a file may be served. It compares real paths, so that no link or other spelling exposes a private file. */
  isServable(folder: string, requestedPath: string | undefined): boolean {
    const realPath = requestedPath && findRealPath(requestedPath);
    if (
      !realPath ||
      isDotfilePath(relative(folder, requestedPath)) ||
      isDotfilePath(relative(findRealPath(folder) ?? folder, realPath))
    )
      return false;
    if (LOG_FILE_NAME.test(basename(realPath)) || JSON_SERVER_SNAPSHOT_NAME.test(basename(realPath))) return false;
    if (this.isPrivateFile(realPath) || this.isPrivateFile(requestedPath)) return false;
    // The `.orig` copy of a file that `listPrivateFiles` returns is private too.
    const pathWithoutSuffix = findRealPath(realPath.replace(ORIGINAL_SUFFIX, '')) ?? realPath;
    return !this.listPrivateFiles().some((file) => [realPath, pathWithoutSuffix].includes(findRealPath(file) ?? file));
  }
}
