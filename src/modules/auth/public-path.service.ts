import { unescape } from 'node:querystring';
import { Inject, Injectable } from '@nestjs/common';
import { compilePattern } from '../../http/path-pattern.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';

/** A proxied backend would resolve a `..` segment, and the request would escape the public path. */
const PARENT_SEGMENT = /[/\\]\.\.(?:[/\\;]|$)/;

/** Matches requests against `Authentication.PublicPaths`. */
@Injectable()
export class PublicPathService {
  /** A pattern whose `method` is undefined matches every method. */
  readonly #patterns: readonly { method: string | undefined; matches: (path: string) => boolean }[];

  constructor(@Inject(SETTINGS) { Authentication }: Settings) {
    this.#patterns = Authentication.PublicPaths.map((entry) => {
      const pathStart = entry.indexOf('/');
      const method = entry.slice(0, pathStart).trim().toUpperCase() || undefined;
      return { method, matches: compilePattern(entry.slice(pathStart)) };
    });
  }

  includes(requestMethod: string, path: string): boolean {
    const matchesMethod = (method: string | undefined): boolean =>
      method === undefined || method === requestMethod || (method === 'GET' && requestMethod === 'HEAD');
    return (
      this.#patterns.some(({ method, matches }) => matchesMethod(method) && matches(path)) &&
      !PARENT_SEGMENT.test(unescape(path))
    );
  }
}
