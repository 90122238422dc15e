import { parse as parseQuery } from 'node:querystring';
import type { RequestHandler } from 'express';
import pathToRegexp from 'path-to-regexp1';
import { getErrorMessage, quote, StartError } from '../../core/errors.js';
import { Content, Reply } from '../../http/reply/reply.js';
import { send } from '../../http/reply/send.js';
import { getMountPath, getUrlPath, getQueryString, setQuery } from '../../http/url.js';
import { setRequestUrl } from './request-url.js';

/** Maps each URL pattern to its target, as in `{"/api/*": "/$1"}`. */
export type Rewrites = Readonly<Record<string, string>>;

/** The text that one parameter or wildcard of a pattern has matched. */
interface Capture {
  readonly name: string | number;
  readonly text: string;
  readonly isFromQuery: boolean;
}

/**
 * Matches the `?` that starts the query of a pattern: one that is written `\?`, or is followed by `name=` or by a final
 * `*`. Any other `?` makes a parameter optional.
 */
const QUERY_START = /\\\?|\?(?=\w+=|\*$)/;
/** Matches `$1` or `:name` in a rule's target. */
const CAPTURE_REFERENCE = /\$(\d+)|:(\w+)/g;

function createMatcher(pattern: string, isFromQuery: boolean): (text: string) => Capture[] | undefined {
  const keys: { name: string | number }[] = [];
  const regex = pathToRegexp(pattern, keys);
  return (text) => {
    // A `:name` parameter stops at a slash, so the slashes of a query value are escaped before matching.
    const match = regex.exec(isFromQuery ? text.replaceAll('/', '%2F') : text);
    return match ? keys.map(({ name }, index) => ({ name, text: match[index + 1] ?? '', isFromQuery })) : undefined;
  };
}

/** Escapes captured text that moves between the path and the query, so that it stays one value. */
function escapeCapture({ text, isFromQuery }: Capture, isTargetInQuery: boolean): string {
  if (isFromQuery === isTargetInQuery) return text;
  return isTargetInQuery
    ? text.replaceAll(/[&+]/g, encodeURIComponent)
    : text.replaceAll('+', '%20').replaceAll('?', '%3F');
}

/** Compiles a rule to a function that rewrites a URL. Query parameters that the rule does not name are kept. */
function compileRewriteRule(pattern: string, target: string): (url: string) => string {
  const [pathPattern = '', queryPattern] = pattern.split(QUERY_START);
  const matchPath = createMatcher(pathPattern, false);
  const capturesWholeQuery = queryPattern === '*';
  const parameterMatchers = (queryPattern === undefined || capturesWholeQuery ? [] : queryPattern.split('&')).map(
    (part) => createMatcher(part, true),
  );
  const queryStart = target.includes('?') ? target.indexOf('?') : Infinity;

  return (url) => {
    const captures = matchPath(getUrlPath(url));
    if (!captures) return url;
    const parameters = getQueryString(url)
      .split('&')
      .filter((raw) => raw !== '');
    for (const match of parameterMatchers) {
      const index = parameters.findIndex((raw) => match(raw));
      if (index < 0) return url;
      captures.push(...match(parameters.splice(index, 1)[0]!)!);
    }
    if (capturesWholeQuery && parameters.length === 0) return url;
    if (capturesWholeQuery) captures.push({ name: 0, text: parameters.splice(0).join('&'), isFromQuery: true });
    const rewrittenUrl = target.replaceAll(
      CAPTURE_REFERENCE,
      (placeholder, captureNumber: string | undefined, name: string | undefined, offset: number) => {
        const capture = captureNumber
          ? captures[Number(captureNumber) - 1]
          : captures.find((each) => each.name === name);
        return capture ? escapeCapture(capture, offset > queryStart) : captureNumber ? '' : placeholder;
      },
    );
    const urlFromRoot = rewrittenUrl.startsWith('/') ? rewrittenUrl : `/${rewrittenUrl}`;
    return parameters.length === 0
      ? urlFromRoot
      : `${urlFromRoot}${urlFromRoot.includes('?') ? '&' : '?'}${parameters.join('&')}`;
  };
}

/** Returns a function that applies all rules to a URL, each to the previous result. Patterns use Express 4's syntax. */
export function createRewriter(rules: Rewrites): (url: string) => string {
  const rewrites = Object.entries(rules).map(([pattern, target]) => {
    try {
      if (typeof target !== 'string') throw new Error('its target must be text');
      return compileRewriteRule(pattern, target);
    } catch (error) {
      throw new StartError(`The route ${quote(pattern)} is not valid: ${getErrorMessage(error)}.`);
    }
  });
  return (url) => rewrites.reduce((result, rewrite) => rewrite(result), url);
}

export function createRewriteMiddleware(rules: Rewrites, rewrite = createRewriter(rules)): RequestHandler {
  return (req, res, next) => {
    // json-server lists the rewrite rules at this path.
    if (req.method === 'GET' && getUrlPath(req.url) === '/__rules')
      return send(res, new Reply(200, new Content(rules, 'rules')));
    const url = rewrite(req.url);
    if (url !== req.url) {
      // Express 5 parses `req.query` from the URL on each read, but Express 4 and `setQuery` store it on the request.
      if (getQueryString(url) !== getQueryString(req.url) && Object.hasOwn(req, 'query'))
        setQuery(req, parseQuery(getQueryString(url)));
      setRequestUrl(req, url, getMountPath(req));
    }
    next();
  };
}
