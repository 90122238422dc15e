import type { Socket } from 'node:net';
import type { Request } from 'express';
import { escapeForHeader, getMountPath, getRequestOrigin, getUrlPath } from './url.js';

/** The URL that the client has called. Each value is computed on demand, since most responses need none. */
export class RequestAddress {
  constructor(private readonly req: Request) {}

  /** The server's origin as the client sees it. */
  get origin(): string {
    return getRequestOrigin(this.req);
  }

  /** The address and port at which the server accepted the connection. A Unix socket has neither. */
  get local(): Pick<Socket, 'localAddress' | 'localPort'> {
    return this.req.socket;
  }

  /** The path that a host app mounts the server under. It is empty if there is none. */
  get mountPath(): string {
    return getMountPath(this.req);
  }

  /** The path that the client sent, with the mount path and no trailing slash. It is escaped for use in a header. */
  get path(): string {
    return escapeForHeader(getUrlPath(this.req.originalUrl).replace(/\/$/, ''));
  }

  /** The absolute URL, with no query. */
  get url(): string {
    return this.origin + this.path;
  }
}
