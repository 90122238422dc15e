import { validateHeaderName, validateHeaderValue } from 'node:http';
import { parse as parseQuery, unescape } from 'node:querystring';
import { getErrorClause, Problem } from '../../core/errors.js';
import { jsonFromJs } from '../../core/json/from-js.js';
import { isBackstage } from '../../http/control-headers.js';
import { isRead } from '../../http/methods.js';
import { buildProblemReply } from '../../http/reply/problems.js';
import {
  Content,
  type Format,
  JSON_FORMAT,
  mayHaveBody,
  Reply,
  type ReplyRewriter,
  type RewriterRequest,
} from '../../http/reply/reply.js';
import { getQueryString, getUrlPath, normalizePath } from '../../http/url.js';
import { routeToPath, type Settings } from '../../settings/settings.js';
import type { Script, ScriptContext } from './scripts.js';

/** Extra nesting depth, so that a script can wrap a response that is already at the depth limit. */
const EXTRA_DEPTH = 50;

function parseStatus({ StatusCode: status }: ScriptContext['Response']): number {
  if (typeof status === 'number' && Number.isInteger(status) && status >= 200 && status <= 599) return status;
  throw new Error(`StatusCode must be a whole number from 200 to 599, not ${String(status)}`);
}

function parseHeaders({ Headers: scriptHeaders }: ScriptContext['Response']): Reply['headers'] {
  const headers: Reply['headers'] = {};
  for (const [name, value] of Object.entries(scriptHeaders)) {
    if (value === undefined || value === null) continue;
    const texts = [value].flat().map(String);
    validateHeaderName(name);
    for (const text of texts) validateHeaderValue(name, text);
    headers[name] = texts;
  }
  return headers;
}

/** If a script sets a content type that is not JSON, a string body is sent unchanged. */
function withContentType(contentType: string, format: Format): Format {
  const isRaw = !contentType.includes('json');
  return {
    ...format,
    contentType,
    render: (content) => (isRaw && typeof content.value === 'string' ? content.value : content.render(format)),
  };
}

/** Rewrites a reply with the last `CustomResponse` script that matches the request. */
export class ScriptRewriter implements ReplyRewriter {
  constructor(
    private readonly scripts: readonly Script[],
    private readonly settings: Settings,
  ) {}

  async rewrite(req: RewriterRequest, reply: Reply): Promise<Reply> {
    const path = unescape(getUrlPath(req.originalUrl));
    // A HEAD response must have the same headers as the GET response.
    const methods = req.method === 'HEAD' ? ['HEAD', 'GET'] : [req.method];
    const script = this.scripts.findLast(
      (candidate) =>
        methods.some((method) => candidate.methods.includes(method)) &&
        candidate.pathSubstrings.some((substring) => path.toLowerCase().includes(substring)),
    );
    if (!script || reply.bytes || isBackstage(req)) return reply;
    const body = reply.content?.toJs() ?? null;
    try {
      return await this.#run(script, req, path, reply, body);
    } catch (error) {
      const hint = `The request itself had been handled, with the status ${reply.status}.`;
      return buildProblemReply(
        new Problem('script_failed', `${script.label} failed: ${getErrorClause(error)}.`, { hint }),
      );
    }
  }

  async #run(script: Script, req: RewriterRequest, path: string, reply: Reply, body: unknown): Promise<Reply> {
    const context: ScriptContext = {
      Request: { Path: path, Query: { ...parseQuery(getQueryString(req.originalUrl)) }, Headers: { ...req.headers } },
      Response: { StatusCode: reply.status, Headers: { ...reply.headers } },
    };
    const result = await script.run({
      _Body: body,
      _CollectionId: this.#getCollectionName(req),
      _Method: req.method,
      _Context: context,
    });
    const status = parseStatus(context.Response);
    const options = { subject: 'its result', maxDepth: this.settings.Limits.Depth + EXTRA_DEPTH };
    // A script that returns nothing has only set the status or headers.
    const content =
      result === undefined
        ? reply.content
        : new Content(jsonFromJs(result, options), reply.content?.name ?? 'response');
    const rewrittenReply = new Reply(status, mayHaveBody(status) ? content : undefined, parseHeaders(context.Response));
    // An error body that a script has replaced is sent as plain JSON, not as a problem document.
    rewrittenReply.format = reply.status >= 400 && result !== undefined ? JSON_FORMAT : reply.format;
    const contentType = rewrittenReply.getHeader('content-type');
    if (contentType) rewrittenReply.format = withContentType(String(contentType), rewrittenReply.format);
    // `If-Match` is compared with the stored value, so the ETag must be based on the content before the script ran.
    rewrittenReply.etagContent = reply.etagContent ?? (isRead(req) ? reply.content : undefined);
    return rewrittenReply;
  }

  #getCollectionName(req: RewriterRequest): string {
    const path = getUrlPath(req.originalUrl).slice(req.baseUrl.length);
    const prefixes = [this.settings.Jobs.Route, this.settings.Api.Route].map(
      (route) => `${normalizePath(routeToPath(route))}/`,
    );
    const prefix = prefixes.find((candidate) => path.toLowerCase().startsWith(candidate));
    return prefix ? unescape(path.slice(prefix.length).replace(/\/.*/s, '')) : '';
  }
}
