import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { ServerConfig } from '../bootstrap/config.js';
import { warn } from '../bootstrap/warn.js';
import { getValueAt } from '../core/json/paths.js';
import type { Json } from '../core/json/value.js';
import type { StaticFolder } from '../http/routing/static-files.js';
import type { Dialect } from '../settings/dialects.js';
import { buildShorthandLayer, type Layer, readEnvironmentLayers, readFileLayers } from '../settings/layers.js';
import { resolveSettings } from '../settings/resolve.js';
import { getDialect, type Settings } from '../settings/settings.js';
import type { Middlewares } from '../user-code/split-middlewares.js';
import { buildAliasLayers } from './alias-defaults.js';
import type { Arguments } from './arguments.js';
import { DEFAULT_JSON_SERVER_FILE, readJsonServerFile } from './json-server-config.js';
import { loadMiddlewares, readRoutesFile, replaceJsonServerAuth } from './routes-and-middlewares.js';

/** The configuration that results from the flags and the files that they name. */
export interface CliConfig {
  /** The command-line arguments, merged with the flags from `json-server.json`. */
  readonly args: Arguments;
  readonly serverConfig: ServerConfig;
  /** The middleware that mock routes refer to by name. A reload updates this object. */
  readonly namedMiddlewares: Middlewares['named'];
  /** Returns the `Access` setting that results if the routes file has these rules. `--watch` calls it on a reload. */
  readonly resolveAccessRules: (routesFileRules: object) => Settings['Access'];
}

const DEFAULT_SOURCE = 'datastore.json';
/** Older versions of Fake JSON Server (.NET) read their users from this file. */
const DOTNET_AUTH_FILE = 'authentication.json';

function buildFlagLayers(args: Arguments): Layer[] {
  const { urls, compat, delay, id, foreignKeySuffix, readOnly, restOnly, quiet, accounts, noCors, noGzip } = args;
  // `--delay` applies to every request, so it resets any methods and paths from a settings file.
  const fixedDelay =
    delay === undefined
      ? undefined
      : { ...resolveSettings([], warn).Simulate.Delay, Enabled: true, MinMs: delay, MaxMs: delay };
  // An omitted flag must stay undefined, so that it overrides no setting.
  const switches = {
    'Api:ReadOnly': readOnly,
    'Api:RestOnly': restOnly,
    'Log:Quiet': quiet,
    'Accounts:Enabled': accounts,
    'OpenId:Enabled': args.oidc,
    'Cors:Enabled': noCors ? false : undefined,
    'Compression:Enabled': noGzip ? false : undefined,
  };
  return [
    { origin: '--urls', values: { Urls: urls } },
    { origin: '--compat', values: { 'Api:Dialect': compat } },
    { origin: '--delay', values: { 'Simulate:Delay': fixedDelay } },
    { origin: 'flags', values: { ...switches, 'DataStore:IdField': id, 'Api:ForeignKeySuffix': foreignKeySuffix } },
    buildShorthandLayer('flags', args),
    ...args.settings.map(([key, value]) => ({ origin: `--${key}`, values: { [key]: value } })),
  ];
}

function listStaticFolders(args: Arguments, { hasJsonServerFlags, staticFolder }: Dialect): StaticFolder[] {
  const spaFolders = args.serve === undefined ? [] : [args.serve];
  const plainFolders = [...(args.static ?? [])];
  // In json-server, `-s` means `--static`. Otherwise it means `--serve`.
  (hasJsonServerFlags ? plainFolders : spaFolders).push(...(args.s ?? []));
  const usesDefaultFolder = hasJsonServerFlags || spaFolders.length + plainFolders.length === 0;
  if (usesDefaultFolder && statSync(staticFolder, { throwIfNoEntry: false })?.isDirectory())
    plainFolders.push(staticFolder);
  return [
    ...spaFolders.map((path) => ({ path, isSinglePageApp: true })),
    ...plainFolders.map((path) => ({ path, isSinglePageApp: false })),
  ];
}

/** Builds the server configuration from the arguments, the environment and the files that they name. */
export async function loadCliConfig(cliArgs: Arguments, env: NodeJS.ProcessEnv): Promise<CliConfig> {
  const fileOptions = { encoding: cliArgs.encoding, warn };
  // Each layer is one source of settings, and overrides the layers before it.
  const listLayersByPriority = (args: Arguments, fileLayers: readonly Layer[]): Layer[] => [
    ...buildAliasLayers(args),
    ...fileLayers,
    ...readEnvironmentLayers(env),
    ...buildFlagLayers(args),
  ];
  // Warnings are left to the final `resolveSettings`, so that each is printed once.
  const resolveDialect = (fileLayers: readonly Layer[]): Dialect =>
    getDialect(resolveSettings(listLayersByPriority(cliArgs, fileLayers), () => {}));
  // In a json-server dialect, `--config` names a `json-server.json` instead of a settings file. The dialect is thus
  // needed before any file is read, so this first pass uses only the flags and the environment.
  const isJsonServerConfig = resolveDialect([]).hasJsonServerFlags;
  const settingsFile = isJsonServerConfig ? undefined : cliArgs.config;
  const settingsFileLayers = readFileLayers(settingsFile, env.ASPNETCORE_ENVIRONMENT || env.NODE_ENV, fileOptions);
  const dialect = resolveDialect(settingsFileLayers);
  if (
    existsSync(DOTNET_AUTH_FILE) &&
    !dialect.hasJsonServerFlags &&
    ![settingsFile ?? [], cliArgs.sources].flat().some((path) => resolve(path) === resolve(DOTNET_AUTH_FILE))
  )
    warn(
      `${DOTNET_AUTH_FILE} is ignored, so it protects nothing. Move its section Authentication into appsettings.json.`,
    );

  const defaultDialectFile =
    dialect.hasJsonServerFlags &&
    settingsFileLayers.find(({ values }) => getValueAt(values as Json, ['Api', 'Dialect']) === 'default');
  if (defaultDialectFile)
    warn(
      `${defaultDialectFile.origin} is written for the default dialect. Its Urls and Api.Route win over those of --compat.`,
    );

  const hasDefaultConfig = dialect.hasJsonServerFlags && existsSync(DEFAULT_JSON_SERVER_FILE);
  const jsonServerFile =
    (isJsonServerConfig ? cliArgs.config : undefined) ?? (hasDefaultConfig ? DEFAULT_JSON_SERVER_FILE : undefined);
  const jsonServerConfig = jsonServerFile === undefined ? undefined : readJsonServerFile(jsonServerFile, fileOptions);
  const args = replaceJsonServerAuth({ ...jsonServerConfig?.flags, ...cliArgs });
  const { middlewares } = args;

  const routes = args.routes === undefined ? undefined : readRoutesFile(args.routes, args, fileOptions);
  const resolveWithAccess = (Access: object | undefined, onWarning: typeof warn): Settings => {
    const routesLayer = { origin: args.routes ?? '', values: { Access } };
    const fileLayers = [...settingsFileLayers, ...(jsonServerConfig?.layers ?? []), routesLayer];
    return resolveSettings(listLayersByPriority(args, fileLayers), onWarning);
  };
  const { sources, seed, inMemory, encoding } = args;
  const { chain, named } = await loadMiddlewares(middlewares ?? [], warn);
  const settings = resolveWithAccess(routes?.access, warn);
  const serverConfig: ServerConfig = {
    settings,
    data: {
      locations: sources.length > 0 || settings.DataStore.Url ? sources : [DEFAULT_SOURCE],
      seed,
      inMemory,
      encoding,
    },
    staticFolders: listStaticFolders(args, dialect),
    configFiles: [
      ...settingsFileLayers.map(({ origin }) => origin),
      jsonServerFile,
      args.routes,
      ...(middlewares ?? []),
    ].filter((file) => file !== undefined),
    rewrites: routes?.rewrites,
    // With `--watch`, pass even an empty chain, because the user may add middleware to the watched files later.
    middlewares: chain.length > 0 || (args.watch && middlewares?.length) ? chain : undefined,
    mocks: { middlewares: named },
    onWarning: warn,
  };
  const resolveAccessRules = (routesFileRules: object): Settings['Access'] =>
    resolveWithAccess(routesFileRules, () => {}).Access;
  return { args, serverConfig, namedMiddlewares: named, resolveAccessRules };
}
