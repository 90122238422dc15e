import { createServer, IncomingMessage, type Server, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Express } from 'express';
import { getErrorMessage, Problem, StartError, getSystemErrorCode } from '../core/errors.js';
import { endSocketWithProblem } from '../http/reply/problems.js';

export interface Tls {
  readonly cert: Buffer | string;
  readonly key: Buffer | string;
}

interface MessageClasses {
  readonly IncomingMessage: typeof IncomingMessage;
  readonly ServerResponse: typeof ServerResponse;
}

/**
 * Creates request and response classes that already have the Express app's prototypes. Express calls
 * `Object.setPrototypeOf` on every request and response. With these classes that call changes nothing. Otherwise it
 * would cost more than the rest of the request.
 */
export function createMessageClasses(app: Express): MessageClasses {
  class AppRequest extends IncomingMessage {
    declare private asksForUpgrade: boolean;

    /**
     * Node.js passes a request to the `upgrade` listener if this is true. An offer to upgrade to HTTP/2, as Java
     * clients send, must be handled as a normal request.
     */
    get upgrade(): boolean {
      return this.asksForUpgrade && (this.method === 'CONNECT' || /websocket/i.test(this.headers.upgrade ?? ''));
    }

    set upgrade(asks: boolean) {
      this.asksForUpgrade = asks;
    }
  }
  class AppResponse<Incoming extends IncomingMessage> extends ServerResponse<Incoming> {}
  app.request = Object.setPrototypeOf(AppRequest.prototype, app.request);
  app.response = Object.setPrototypeOf(AppResponse.prototype, app.response);
  return { IncomingMessage: AppRequest, ServerResponse: AppResponse };
}

function toClientErrorProblem(error: Error): Problem {
  const code = getSystemErrorCode(error);
  if (code === 'HPE_HEADER_OVERFLOW')
    return new Problem('bad_request', 'The URL and headers are too long.', { status: 431 });
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT')
    return new Problem('bad_request', 'The request took too long to arrive.', { status: 408 });
  return new Problem('bad_request', `The request is not valid HTTP. ${error.message}.`, {
    hint: 'Spaces and non-ASCII characters in a URL must be percent-encoded.',
  });
}

/** Explains to the client why its request cannot be parsed. By default, Node.js sends only a status. */
function handleClientError(error: Error, socket: Duplex): void {
  if (getSystemErrorCode(error) === 'ECONNRESET') socket.destroy();
  else endSocketWithProblem(socket, toClientErrorProblem(error));
}

export async function createHttpServer(app: Express, classes: MessageClasses, tls: Tls | undefined): Promise<Server> {
  if (!tls) return createServer(classes, app).on('clientError', handleClientError);
  const https = await import('node:https');
  try {
    return https.createServer({ ...classes, ...tls }, app).on('clientError', handleClientError);
  } catch (error) {
    throw new StartError(
      `Cannot use the certificate and key, which must be PEM files that match: ${getErrorMessage(error)}.`,
    );
  }
}
