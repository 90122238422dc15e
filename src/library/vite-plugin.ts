import { statSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { getUrlPath } from '../http/url.js';
import { HIDDEN_FOLDER_NAME } from '../storage/file/state-folder.js';
import { buildServerConfig } from './server-config.js';
import { createHandler } from './create-handler.js';
import type { FakeHandler, HandlerOptions, HandlerRequest } from './types.js';

interface ViteConfig {
  readonly root: string;
  readonly publicDir: string;
  readonly build: { readonly outDir: string };
  readonly logger: { warn(message: string): void };
}

/**
 * The members of Vite's dev and preview servers that the plugin uses. Declaring them here supports any Vite version.
 */
interface ViteServer {
  readonly config: ViteConfig;
  readonly middlewares: { use(handler: never): unknown };
  readonly httpServer: { on(event: 'upgrade', listener: FakeHandler['upgrade']): unknown } | null;
  close(): Promise<void>;
}

interface ViteDevServer extends ViteServer {
  readonly watcher: { unwatch(paths: string[]): unknown };
  readonly environments?: { readonly client: object };
}

export interface FakeServerPlugin {
  readonly name: string;
  readonly apply: 'serve';
  configResolved(config: ViteConfig): void;
  configureServer(server: ViteDevServer): void;
  configurePreviewServer(server: ViteServer): void;
  closeBundle(this: object): Promise<void>;
}

const PATH_OPTIONS = ['source', 'seed', 'serve', 'config', 'mocks', 'injectors', 'record', 'openapi'] as const;

/** Resolves the paths in the options against Vite's root, as Vite does for its own options. */
function resolvePaths(options: HandlerOptions, root: string): HandlerOptions {
  const resolveInRoot = (value: unknown): unknown => {
    if (typeof value !== 'string' || /^[a-z][a-z\d+.-]+:\/\//i.test(value)) return value;
    // A slash at the end marks a folder that may not exist yet.
    return resolve(root, value) + (/[\\/]$/.test(value) ? sep : '');
  };
  const resolved = PATH_OPTIONS.filter((name) => name in options).map((name) => {
    const value: unknown = options[name];
    return [name, Array.isArray(value) ? value.map(resolveInRoot) : resolveInRoot(value)];
  });
  return { ...options, ...Object.fromEntries(resolved) };
}

function isRequestForFile({ method, url = '' }: HandlerRequest, folders: readonly string[]): boolean {
  if (method !== 'GET' && method !== 'HEAD') return false;
  try {
    const path = join('/', decodeURIComponent(getUrlPath(url)));
    return folders.some((folder) => statSync(join(folder, path), { throwIfNoEntry: false })?.isFile());
  } catch {
    return false;
  }
}

/** Mounts the handler. Files in `folders` are left to Vite, since a project may have a file such as `api/client.js`. */
function mount(server: ViteServer, options: HandlerOptions, folders: readonly string[]): FakeHandler {
  const onWarning = (message: string): void => server.config.logger.warn(`[fake-server] ${message}`);
  const shouldHandle = (req: HandlerRequest): boolean =>
    !isRequestForFile(req, folders) && (options.shouldHandle?.(req) ?? true);
  const handler = createHandler({ onWarning, ...options, shouldHandle });
  server.middlewares.use(handler as never);
  server.httpServer?.on('upgrade', handler.upgrade);
  // Wrap `close` so that it also waits for the handler's final save, because Vite exits as soon as `close` resolves.
  const closeVite = server.close.bind(server);
  server.close = async () => {
    await closeVite();
    await handler.close();
  };
  return handler;
}

/**
 * Lists the paths that the server writes, which Vite must not watch. Plugins such as Tailwind's reload the page
 * whenever a watched file changes.
 */
function listWrittenPaths({ source = [], record }: HandlerOptions): string[] {
  const sources = [source].flat().map((path) => resolve(path));
  return [...sources, ...sources.map((path) => join(dirname(path), HIDDEN_FOLDER_NAME)), ...(record ? [record] : [])];
}

/** Serves the API, with its WebSockets, from `vite` and `vite preview`. It takes the options of `createHandler`. */
export function fakeServer(options: HandlerOptions = {}): FakeServerPlugin {
  // On a restart, Vite may start the new server before it closes the old one, with the same plugin object. Keying the
  // handlers by Vite's client environment lets `closeBundle` close the right one.
  const handlersByEnvironment = new WeakMap<object, FakeHandler>();
  return {
    name: 'nest-fake-server',
    apply: 'serve',
    // This hook only validates the options. An invalid option must abort a restart this early, because an error in a
    // later hook would leave a half-started Vite server running. `onWarning` is left out, because `mount` validates the
    // options again, and each warning would be reported twice.
    configResolved: ({ root }) =>
      void buildServerConfig({ ...resolvePaths(options, root), onWarning: undefined }, ['shouldHandle']),
    configureServer(server) {
      const { root, publicDir } = server.config;
      const resolved = resolvePaths(options, root);
      const handler = mount(server, resolved, publicDir ? [root, publicDir] : [root]);
      server.watcher.unwatch(listWrittenPaths(resolved));
      if (server.environments) handlersByEnvironment.set(server.environments.client, handler);
    },
    configurePreviewServer(server) {
      const { root, build } = server.config;
      mount(server, resolvePaths(options, root), [resolve(root, build.outDir)]);
    },
    // Newer versions of Vite do not call `close` on a restart, but every version calls this hook.
    async closeBundle() {
      await handlersByEnvironment.get(Reflect.get(this, 'environment') as object)?.close();
    },
  };
}
