import { resolve } from 'node:path';
import { getErrorClause, getErrorMessage, quote, StartError } from '../core/errors.js';
import { RULE_DIGITS, toRuleDigits } from '../settings/access-definition.js';
import { type FileOptions, readJsonFile } from '../settings/read-file.js';
import { loadUserModule } from '../user-code/load-module.js';
import { isMiddlewareFactory, runMiddlewareFactory } from '../user-code/middleware-factory.js';
import { type Middlewares, splitMiddlewares } from '../user-code/split-middlewares.js';
import type { Arguments } from './arguments.js';

/** Captures the digits and the resource of a rewrite target such as `/644/posts$1`. */
const LONG_RULE_TARGET = /^\/([046]{3})\/([^/]+)\$1$/;

interface RoutesFile {
  readonly rewrites: Record<string, string>;
  /** Access rules such as 644, by resource. json-server-auth also keeps them in the routes file. */
  readonly access: Record<string, string>;
}

/**
 * Reads a routes file. An access rule has a short form, `"posts": 644`, and a long form, which is the rewrite
 * `"/posts*": "/644/posts$1"`. Both normally become built-in access rules. But the `json-server` command (`isAlias`)
 * can run the real json-server-auth, which needs rewrites. So that command has two exceptions:
 * - Short rules become rewrites if json-server-auth is listed as a middleware.
 * - Long rules stay rewrites if `--accounts` is not set and any middleware is listed, as it may wrap json-server-auth.
 */
export function readRoutesFile(
  path: string,
  { isAlias, middlewares = [], accounts }: Arguments,
  options: FileOptions,
): RoutesFile {
  const keepsLongRules = isAlias && middlewares.length > 0 && !accounts;
  const rewritesShortRules = isAlias && middlewares.some(isJsonServerAuth);
  const rewrites: [string, string][] = [];
  const access: [string, string][] = [];
  for (const [key, value] of Object.entries(readJsonFile(path, 'routes', options))) {
    const digits = typeof value === 'number' ? toRuleDigits(value) : value;
    // Detect the long form. As a plain rewrite, it would protect only that path, and not the resource's other routes.
    const [, longDigits, resource] = (typeof value === 'string' && LONG_RULE_TARGET.exec(value)) || [];
    if (typeof digits === 'string' && RULE_DIGITS.test(digits)) {
      const name = key.replace(/^\//, '');
      if (rewritesShortRules) rewrites.push([`/${name}*`, `/${digits}/${name}$1`]);
      else access.push([name, digits]);
    } else if (!keepsLongRules && longDigits && resource && key === `/${resource}*`)
      access.push([resource, longDigits]);
    else if (typeof value === 'string') rewrites.push([key, value]);
    else
      throw new StartError(`${path}: ${quote(key)} must lead to a path, or to three digits of 0, 4 and 6, as in 644.`);
  }
  return { rewrites: Object.fromEntries(rewrites), access: Object.fromEntries(access) };
}

function isJsonServerAuth(path: string): boolean {
  return /(?:^|[\\/])json-server-auth[\\/]?$/.test(path);
}

/** Replaces the middleware json-server-auth with the built-in accounts, except in the `json-server` command. */
export function replaceJsonServerAuth(args: Arguments): Arguments {
  if (args.isAlias || !args.middlewares?.some(isJsonServerAuth)) return args;
  return { ...args, middlewares: args.middlewares.filter((path) => !isJsonServerAuth(path)), accounts: true };
}

async function loadMiddleware(path: string, warn: FileOptions['warn']): Promise<Middlewares> {
  const exported = await loadUserModule(resolve(path)).catch((error: unknown) => {
    throw new StartError(`Cannot load the middleware ${path}: ${getErrorMessage(error).split('\n')[0]}.`);
  });
  const warnOfFailure = (error: unknown): undefined => {
    warn(`${path}: its function failed at the start, so it is run as middleware instead: ${getErrorClause(error)}.`);
  };
  const fromFactory = isMiddlewareFactory(exported)
    ? await runMiddlewareFactory(exported).catch(warnOfFailure)
    : undefined;
  const middlewares = fromFactory ?? splitMiddlewares(exported);
  if (middlewares) return middlewares;
  throw new StartError(
    `${path} must export a function (req, res, next), or a list of them, or an object of them by name.`,
  );
}

export async function loadMiddlewares(paths: readonly string[], warn: FileOptions['warn']): Promise<Middlewares> {
  const combined: Middlewares = { chain: [], named: {} };
  for (const path of paths) {
    const { chain, named } = await loadMiddleware(path, warn);
    combined.chain.push(...chain);
    Object.assign(combined.named, named);
  }
  return combined;
}
