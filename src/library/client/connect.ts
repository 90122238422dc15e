import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { quote } from '../../core/errors.js';
import { AdminConnection } from './admin-connection.js';
import { describeTimeout, listMismatches, normalizeFilter } from './request-filter.js';
import type { ConnectOptions, LoggedRequest, RequestFilter, Sandbox, TestClient } from './types.js';

/** This is below the 5 s test timeout of Vitest and Jest, so that the user sees our more helpful error, not theirs. */
const DEFAULT_TIMEOUT_MS = 4000;
const POLL_MS = 25;
const OPTION_NAMES = ['username', 'password', 'headers', 'adminRoute', 'tokenRoute'];

async function readRequestLog<Body>(admin: AdminConnection, firstId = 0): Promise<LoggedRequest<Body>[]> {
  const body = await admin.call<LoggedRequest<Body>[] | { results: LoggedRequest<Body>[] }>(
    'GET',
    `requests?id_gte=${firstId}`,
  );
  // With the setting `Api.UseResultObject`, the server wraps the list in an object.
  return Array.isArray(body) ? body : body.results;
}

async function waitForRequest<Body>(
  admin: AdminConnection,
  filter: RequestFilter,
  timeout: number,
): Promise<LoggedRequest<Body>> {
  const expected = normalizeFilter(filter);
  const unmatchedRequests: LoggedRequest<Body>[] = [];
  // Unlike `Date.now` and the global `setTimeout`, `process.uptime` and `sleep` keep running under fake timers.
  const deadline = process.uptime() + timeout / 1000;
  for (;;) {
    const newRequests = await readRequestLog<Body>(admin, Number(unmatchedRequests.at(-1)?.id ?? 0) + 1);
    const match = newRequests.find((request) => listMismatches(request, expected).length === 0);
    if (match) return match;
    unmatchedRequests.push(...newRequests);
    if (process.uptime() >= deadline) throw new Error(describeTimeout(unmatchedRequests, expected, timeout));
    await sleep(POLL_MS);
  }
}

async function openSandbox(parent: AdminConnection, name: string): Promise<Sandbox> {
  if (name === '') throw new TypeError('The name of a sandbox must not be empty.');
  const admin = parent.forSandbox(name);
  // Any request creates the sandbox. Send a harmless one now, so that a wrong URL or login fails here and not later.
  await admin.call('GET', 'simulate');
  const { headers, cookies } = admin;
  return {
    ...buildClient(admin),
    name,
    headers,
    cookies,
    close: () => admin.call('DELETE', `sandboxes/${encodeURIComponent(name)}`),
  };
}

function buildClient(admin: AdminConnection): TestClient {
  const send = async (method: string, path: string, body?: unknown): Promise<void> => {
    await admin.call(method, path, body);
  };
  const toSnapshotPath = (name: string): string => `snapshots/${encodeURIComponent(name)}`;
  return {
    url: admin.url,
    sandbox: (name = randomUUID()) => openSandbox(admin, name),
    async mock(route, { id = randomUUID(), ...config }) {
      const path = `mocks/${encodeURIComponent(id)}`;
      await send('PUT', path, { ...config, route });
      // A reset may have removed the mock already.
      const ignoreMissing = (error: { code?: string }): void => {
        if (error.code !== 'mock_not_found') throw error;
      };
      return { id, remove: () => send('DELETE', path).catch(ignoreMissing) };
    },
    simulate: (rules) => send('PUT', 'simulate', rules),
    async requests<Body>(filter = {}) {
      const expected = normalizeFilter(filter);
      return (await readRequestLog<Body>(admin)).filter((request) => listMismatches(request, expected).length === 0);
    },
    waitForRequest: (filter, { timeout = DEFAULT_TIMEOUT_MS } = {}) => waitForRequest(admin, filter, timeout),
    clearRequests: () => send('DELETE', 'requests'),
    reset: () => send('POST', 'reset'),
    generate: (counts, { seed } = {}) =>
      admin.call('POST', seed === undefined ? 'generate' : `generate?seed=${seed}`, counts),
    takeSnapshot: (name) => send('PUT', toSnapshotPath(name)),
    restoreSnapshot: (name) => send('POST', `${toSnapshotPath(name)}/restore`),
    deleteSnapshot: (name) => send('DELETE', toSnapshotPath(name)),
    listSnapshots: () => admin.call('GET', 'snapshots'),
    login: (user: string | { username: string; password: string }, password?: string) =>
      typeof user === 'string' ? admin.login(user, password ?? '') : admin.login(user.username, user.password),
    expireTokens: () => send('POST', 'tokens/expire').then(() => admin.forgetTokens()),
  };
}

/** Returns a client that controls a running server through its admin routes. It sends nothing until it is used. */
export function connect(url: string, options: ConnectOptions = {}): TestClient {
  if (!/^https?:$/.test(URL.parse(url)?.protocol ?? ''))
    throw new TypeError(`connect needs the server's http(s) URL, not ${quote(String(url))}.`);
  const unknownName = Object.keys(options).find((name) => !OPTION_NAMES.includes(name));
  if (unknownName !== undefined)
    throw new TypeError(`Unknown option ${quote(unknownName)}. Use ${OPTION_NAMES.join(', ')}.`);
  return buildClient(new AdminConnection(url.replace(/\/+$/, ''), options));
}
