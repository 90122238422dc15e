import { resolve } from 'node:path';
import type { RequestHandler } from 'express';
import { messageOf, quote, StartError } from '../core/errors.js';
import type { Middleware } from '../json-server/middleware-host.js';
import { digitsOf, RULE_DIGITS } from '../settings/access-definition.js';
import { type FileOptions, readJsonFile } from '../settings/read-file.js';
import { loadUserModule } from '../user-code/load-module.js';

interface Routes {
  readonly rewrites: Record<string, string>;
  /** Digits by resource, as json-server-auth has them in the same file. */
  readonly access: Record<string, string>;
}

export function readRoutes(path: string, options: FileOptions): Routes {
  const [rewrites, access]: [[string, string][], [string, string][]] = [[], []];
  for (const [key, value] of Object.entries(readJsonFile(path, 'routes', options))) {
    const digits = typeof value === 'number' ? digitsOf(value) : value;
    // `"/posts*": "/644/posts$1"` is the long form of a rule. As a rewrite it would guard only that path.
    const longRule = typeof value === 'string' && key.endsWith('*') && /^\/([046]{3})\/([^/]+)\$1$/.exec(value);
    if (typeof digits === 'string' && RULE_DIGITS.test(digits)) access.push([key.replace(/^\//, ''), digits]);
    else if (longRule && key === `/${longRule[2]}*`) access.push([longRule[2]!, longRule[1]!]);
    else if (typeof value === 'string') rewrites.push([key, value]);
    else
      throw new StartError(`${path}: ${quote(key)} must lead to a path, or to three digits of 0, 4 and 6, as in 644.`);
  }
  return { rewrites: Object.fromEntries(rewrites), access: Object.fromEntries(access) };
}

/** A script that names it as middleware gets our own accounts instead. */
export function isJsonServerAuth(path: string): boolean {
  return /(?:^|[\\/])json-server-auth[\\/]?$/.test(path);
}

interface Middlewares {
  /** These run before all routes. */
  readonly chain: Middleware[];
  /** These are for mock routes to name. */
  readonly named: Record<string, RequestHandler>;
}

const isFunction = (value: unknown): value is Middleware & RequestHandler => typeof value === 'function';

async function loadMiddleware(path: string): Promise<Middlewares> {
  const exported = await loadUserModule(resolve(path)).catch((error: unknown) => {
    throw new StartError(`Cannot load the middleware ${path}: ${messageOf(error).split('\n')[0]}.`);
  });
  const hasNames = typeof exported === 'object' && exported !== null && !Array.isArray(exported);
  // @r35007/mock-server has had both names for those that always run.
  const {
    globals = [],
    _globals = [],
    ...others
  } = (hasNames ? exported : { globals: exported ?? 0 }) as Record<string, unknown>;
  const chain = [globals, _globals].flat();
  const named = Object.entries(others).filter((entry): entry is [string, RequestHandler] => isFunction(entry[1]));
  if (chain.every(isFunction) && (!hasNames || chain.length + named.length > 0))
    return { chain, named: Object.fromEntries(named) };
  throw new StartError(
    `${path} must export a function (req, res, next), or a list of them, or an object of them by name.`,
  );
}

export async function loadMiddlewares(paths: readonly string[]): Promise<Middlewares> {
  const all: Middlewares = { chain: [], named: {} };
  for (const path of paths) {
    const { chain, named } = await loadMiddleware(path);
    all.chain.push(...chain);
    Object.assign(all.named, named);
  }
  return all;
}
