import type { ServerConfig } from '../bootstrap/config.js';
import { quote, StartError } from '../core/errors.js';
import { didYouMean } from '../core/suggest.js';
import { buildShorthandLayer, readFileLayers } from '../settings/layers.js';
import { resolveSettings } from '../settings/resolve.js';
import { type Middlewares, splitMiddlewares } from '../user-code/split-middlewares.js';
import type { CommonOptions } from './types.js';

const COMMON_OPTIONS = [
  'data',
  'source',
  'store',
  'seed',
  'generate',
  'inMemory',
  'encoding',
  'serve',
  'config',
  'settings',
  'rewrites',
  'middlewares',
  'mocks',
  'injectors',
  'proxy',
  'record',
  'openapi',
  'onWarning',
];
const LIBRARY_DEFAULTS = { Urls: 'http://localhost:0', Log: { Quiet: true } };

/** Splits the option into `chain`, which runs for every request, and `named`, which mock routes refer to by name. */
function readMiddlewares(option: CommonOptions['middlewares'], warn: (message: string) => void): Partial<Middlewares> {
  if (Array.isArray(option)) return { chain: option };
  const { chain = [], named } = splitMiddlewares(option) ?? {};
  if (!named && Object.keys(option ?? {}).length > 0)
    warn('The option middlewares is ignored. It must be a list of functions (req, res, next), or an object of them.');
  return { ...(chain.length > 0 && { chain }), ...(named && { named }) };
}

/**
 * Validates the library's options, and converts them to the server's configuration. `extraOptionNames` are the options
 * that the entry point accepts besides the common ones. Environment variables are ignored, and settings files are read
 * only if the option `config` asks for them, so that tests behave the same anywhere.
 */
export function buildServerConfig(options: CommonOptions, extraOptionNames: readonly string[]): ServerConfig {
  const validNames = [...COMMON_OPTIONS, ...extraOptionNames];
  const unknownName = Object.keys(options).find((name) => !validNames.includes(name));
  if (unknownName) {
    const hint = didYouMean(unknownName, validNames) ?? `Use ${validNames.join(', ')}.`;
    throw new StartError(`Unknown option ${quote(unknownName)}. ${hint}`);
  }

  const { data, source, seed, inMemory, encoding, serve, config, middlewares, mocks, injectors } = options;
  const { onWarning = (): void => {} } = options;
  if (data !== undefined && source !== undefined) throw new StartError('Give either data or source, not both.');
  if ([source ?? [], seed ?? []].flat().some((location) => typeof location !== 'string')) {
    throw new StartError('source and seed are paths or URLs, as text. To give the data itself, use the option data.');
  }
  const files = config === undefined ? [] : readFileLayers(config, undefined, { encoding, warn: onWarning });
  const { chain, named } = readMiddlewares(middlewares, onWarning);
  const layers = [
    { origin: 'defaults', values: LIBRARY_DEFAULTS },
    ...files,
    { origin: 'settings', values: options.settings ?? {} },
    buildShorthandLayer('options', options),
  ];
  return {
    settings: resolveSettings(layers, onWarning),
    data: { locations: [source ?? []].flat(), data, seed, inMemory, encoding },
    staticFolders: serve === undefined ? [] : [{ path: serve, isSinglePageApp: true }],
    rewrites: options.rewrites,
    middlewares: chain,
    // A string in `mocks` or `injectors` is a file's path, which `buildShorthandLayer` has put into the settings.
    mocks: {
      routes: typeof mocks === 'string' ? undefined : mocks,
      injectors: typeof injectors === 'string' ? undefined : injectors,
      middlewares: named,
    },
    configFiles: files.map(({ origin }) => origin),
    onWarning,
  };
}
