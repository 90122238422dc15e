import type { DocumentNode } from 'graphql';
import type { Client as SocketClient } from 'graphql-ws';
import type { Client } from '../dashboard/server/client.js';
import { buildLoginHeaders } from '../dashboard/server/login.js';
import { type Fetcher, GraphiQL, graphqlWs, type HeaderValues } from './libraries.js';

const CREDENTIAL_HEADER = /^(?:authorization|x-api-key)$/i;
/** The server closes a socket with this code when its token has expired. */
const FORBIDDEN_CLOSE_CODE = 4403;
const LOGIN_NEEDED_RESULT = { errors: [{ message: 'This server needs a login. Use the button above to log in.' }] };

/**
 * Parses the query that is about to be sent, or returns undefined if it is invalid. GraphiQL chooses HTTP or the
 * WebSocket from the parsed query, and its own parsed copy lags behind the typing.
 */
function tryParse(text: string): DocumentNode | undefined {
  try {
    return GraphiQL.GraphQL.parse(text);
  } catch {
    return undefined;
  }
}

/** Whether the user has typed credentials in GraphiQL's headers editor. They are then sent instead of the login. */
function hasCredentials(editorHeaders: HeaderValues): boolean {
  return Object.keys(editorHeaders).some((name) => CREDENTIAL_HEADER.test(name));
}

async function post(client: Client, editorHeaders: HeaderValues, url: string, init: RequestInit): Promise<Response> {
  const send = (loginHeaders: HeaderValues): Promise<Response> => {
    const headers = new Headers(init.headers);
    for (const [name, value] of Object.entries(loginHeaders)) headers.set(name, value);
    return fetch(url, { ...init, headers, credentials: client.credentials });
  };
  if (hasCredentials(editorHeaders)) return send({});
  await client.renewIfExpired();
  const response = await client.retryAfterRenewal(() => send(buildLoginHeaders(client.login)));
  const needsLogin = response.status === 401 && !client.login && client.site.logins.length > 0;
  return needsLogin ? Response.json(LOGIN_NEEDED_RESULT) : response;
}

/**
 * The socket connects only for a subscription. A WebSocket cannot set headers, so the editor's headers and the login
 * are sent as connection params.
 */
function createSocketClient(client: Client, editorHeaders: HeaderValues, path: string): SocketClient {
  const usesLogin = !hasCredentials(editorHeaders);
  let connectionLogin = client.login;
  return graphqlWs.createClient({
    url: location.origin.replace(/^http/, 'ws') + path,
    async connectionParams() {
      if (!usesLogin) return editorHeaders;
      await client.renewIfExpired();
      connectionLogin = client.login;
      return { ...editorHeaders, ...buildLoginHeaders(connectionLogin) };
    },
    // The attempt count resets after each connection, so a subscription survives any number of token renewals.
    retryAttempts: 1,
    shouldRetry: (event) =>
      usesLogin && (event as CloseEvent).code === FORBIDDEN_CLOSE_CODE && Boolean(connectionLogin?.refreshToken),
    async retryWait() {
      // Ignore a failed renewal. If the server cannot be reached, the next connection attempt reports that.
      if (client.login === connectionLogin) await client.renewLogin().catch(() => undefined);
    },
  });
}

/**
 * Wraps a socket client to turn subscription errors into results, because GraphiQL causes an unhandled rejection when
 * it shows an error. `activeSubscriptions` has an unsubscribe function for each one that runs or waits to reconnect.
 */
function trackSubscriptions(
  socketClient: SocketClient,
  activeSubscriptions: Set<() => void>,
): Pick<SocketClient, 'subscribe'> {
  return {
    subscribe(payload, sink) {
      const end = (): void => {
        if (!activeSubscriptions.delete(end)) return;
        unsubscribe();
        sink.complete();
      };
      const unsubscribe = socketClient.subscribe(payload, {
        ...sink,
        complete: end,
        error(failure) {
          const closeReason = failure instanceof CloseEvent ? `${failure.code} ${failure.reason}` : 'no connection';
          sink.next({ errors: Array.isArray(failure) ? failure : [{ message: `The socket closed: ${closeReason}` }] });
          end();
        },
      });
      activeSubscriptions.add(end);
      return end;
    },
  };
}

/** Sends GraphiQL's operations with the client's login. `close` ends its subscriptions. */
export function createFetcher(client: Client): { fetcher: Fetcher; close: () => void } {
  const { site, sandbox } = client;
  const url = site.routes.graphql + (sandbox ? `?_sandbox=${encodeURIComponent(sandbox)}` : '');
  const activeSubscriptions = new Set<() => void>();
  return {
    fetcher(request, options) {
      const editorHeaders = options?.headers ?? {};
      return GraphiQL.createFetcher({
        url,
        fetch: (...call) => post(client, editorHeaders, ...call),
        wsClient: trackSubscriptions(createSocketClient(client, editorHeaders, url), activeSubscriptions),
        enableIncrementalDelivery: false,
      })(request, { ...options, documentAST: tryParse(request.query) });
    },
    close: () => activeSubscriptions.forEach((end) => end()),
  };
}
