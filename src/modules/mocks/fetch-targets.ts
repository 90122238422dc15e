import { realpathSync, statSync } from 'node:fs';
import { isAbsolute, relative, resolve, sep } from 'node:path';
import { Problem, quote } from '../../core/errors.js';
import { type PlaceholderValues, interpolateText, getFixedPrefix } from './placeholders.js';

/** These placeholders hold a path that is already percent-encoded. */
const ENCODED_PLACEHOLDERS = new Set<string | undefined>(['url', 'originalUrl', 'path']);

export const isUrl = (target: string): boolean => /^https?:\/\//i.test(target);

function createPlaceholderError(boundary: 'host' | 'folder'): Problem {
  return new Problem('placeholder_refused', `A value in this request would lead the mock out of its ${boundary}.`);
}

/**
 * Replaces the placeholders in the URL of a mock's `fetch`. Throws if a value from the request would change the host,
 * or leave the path that precedes its placeholder. For example, `http://host/users/{{params.id}}` must stay below
 * `/users/`.
 */
export function resolveFetchUrl(template: string, placeholderValues: PlaceholderValues): URL {
  const queryStart = template.includes('?') ? template.indexOf('?') : template.length;
  const path = interpolateText(template.slice(0, queryStart), placeholderValues, (text, [objectName, name, key]) => {
    if (objectName === 'config' || ENCODED_PLACEHOLDERS.has(name)) return text;
    // A wildcard's value, such as `{{params.0}}`, may span several segments, so its slashes are not encoded.
    const isWildcard = name === 'params' && /^\d+$/.test(key ?? '');
    return (isWildcard ? text.split('/') : [text]).map((part) => encodeURIComponent(part.toWellFormed())).join('/');
  });
  const query = interpolateText(template.slice(queryStart + 1), placeholderValues, (text) =>
    encodeURIComponent(text.toWellFormed()),
  );
  const url = URL.parse(query ? `${path}${path.includes('?') ? '&' : '?'}${query}` : path);
  const fixedPrefix = URL.parse(getFixedPrefix(template, placeholderValues));
  if (!url || url.origin !== fixedPrefix?.origin || url.username !== fixedPrefix.username)
    throw createPlaceholderError('host');
  if (!url.pathname.startsWith(new URL('.', fixedPrefix).pathname)) throw createPlaceholderError('folder');
  return url;
}

function isInside(folder: string, path: string): boolean {
  const relativePath = relative(folder, path);
  return relativePath.split(sep)[0] !== '..' && !isAbsolute(relativePath);
}

/**
 * Replaces the placeholders in the file path of a mock's `fetch`, and returns the absolute path. `isPublicFile`
 * prevents a placeholder from selecting a data, settings or hidden file.
 */
export function resolveFetchFile(
  template: string,
  placeholderValues: PlaceholderValues,
  mocksFolder: string,
  isPublicFile: (folder: string, file: string) => boolean,
): string {
  const filledPath = interpolateText(template, placeholderValues);
  const fixedPrefix = getFixedPrefix(template, placeholderValues);
  const folder = resolve(mocksFolder, fixedPrefix.replace(/[^\\/]*$/, ''));
  const file = resolve(mocksFolder, filledPath);
  if (filledPath.includes('\0') || !isInside(folder, file) || !isInside(mocksFolder, file))
    throw createPlaceholderError('folder');
  const notFound = new Problem('route_not_found', `The mock has no file ${quote(relative(mocksFolder, file))}.`);
  try {
    if (!statSync(file).isFile()) throw notFound;
  } catch {
    throw notFound;
  }
  // The remaining checks apply only to a path that contains a value from the request.
  if (filledPath === fixedPrefix) return file;
  if (!isInside(realpathSync(folder), realpathSync(file))) throw createPlaceholderError('folder');
  if (!isPublicFile(folder, file)) throw notFound;
  return file;
}

/**
 * Throws an `Error` if a mock's `fetch` could never be allowed: a URL without a fixed host, or a file outside
 * `mocksFolder`. It does not check that the target exists.
 */
export function requireValidFetchTarget(template: string, mocksFolder: string): void {
  // This server's address is known only during a request. Any valid host and port will do for this check.
  const fixedPrefix = getFixedPrefix(template, { config: { port: 1, host: 'localhost' } });
  if (isUrl(template) && !URL.canParse(fixedPrefix)) throw new Error('fetch must spell out its host');
  if (!isUrl(template) && !isInside(mocksFolder, resolve(mocksFolder, fixedPrefix)))
    throw new Error('fetch must name a file under the folder of the mocks');
}
