import type { Layer } from '../settings/layers.js';
import type { Arguments } from './arguments.js';

/** Returns the defaults of the alias package's command. Every other source of settings overrides them. */
export function buildAliasLayers({ isAlias, middlewares = [] }: Pick<Arguments, 'isAlias' | 'middlewares'>): Layer[] {
  // A middleware may be a guard that knows only json-server's routes, and ours would be a way around it.
  const Api = { Dialect: 'json-server', RestOnly: middlewares.length > 0 };
  return isAlias ? [{ origin: 'the command json-server', values: { Api } }] : [];
}
