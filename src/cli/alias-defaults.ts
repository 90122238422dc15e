import type { Layer } from '../settings/layers.js';
import type { Arguments } from './arguments.js';

/** Returns the default settings of the alias package's `json-server` command. All other settings override them. */
export function buildAliasLayers({ isAlias, middlewares = [] }: Pick<Arguments, 'isAlias' | 'middlewares'>): Layer[] {
  // The user's middleware may check access only on json-server's routes. Our extra routes, such as GraphQL, would
  // bypass that check, so `RestOnly` turns them off.
  const Api = { Dialect: 'json-server', RestOnly: middlewares.length > 0 };
  return isAlias ? [{ origin: 'the command json-server', values: { Api } }] : [];
}
