import { Catch } from '@nestjs/common';
import type { Problem } from '../../../core/errors.js';
import { asText } from '../../../core/json/stringify.js';
import { escapeHtml } from '../../../http/assets.js';
import type { PlainRequest } from '../../../http/plain-request.js';
import { ProblemFilter } from '../../../http/reply/problem.filter.js';
import { createRawReply, Reply } from '../../../http/reply/reply.js';
import { getSandboxQuery } from '../../../http/sandbox.js';
import { NO_CACHE_HEADERS } from '../oauth-error.filter.js';
import type { OAuthFields } from '../oauth-request.js';

const STYLE = `
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif }
main { max-width: 22rem; margin: 12vh auto; padding: 1rem; overflow-wrap: anywhere }
label, input { display: block; width: 100%; box-sizing: border-box }
input, button { font: inherit; padding: 0.5rem 0.75rem; margin: 0.25rem 0 1rem }
[role=alert] { border-left: 4px solid #d33; padding-left: 0.75rem }`;

/** These fields belong to the login form. All the others are those of the authentication request. */
const FORM_FIELDS = ['username', 'password', 'cancel'];

function buildPage(status: number, title: string, body: string): Reply {
  const html = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>${STYLE}</style>
<main><h1>${title}</h1>${body}</main>
`;
  return createRawReply(status, Buffer.from(html), {
    ...NO_CACHE_HEADERS,
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Security-Policy': "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
  });
}

/** The form posts the authentication request again, together with the name and the password. */
export function buildLoginPage(request: PlainRequest, fields: OAuthFields, error?: string): Reply {
  const getEscapedField = (name: string): string => escapeHtml(asText(fields.get(name) ?? ''));
  const hiddenInputs = [...fields.keys()]
    .filter((name) => !FORM_FIELDS.includes(name))
    .map((name) => `<input type="hidden" name="${escapeHtml(name)}" value="${getEscapedField(name)}">`);
  const body = `
<p>to continue to <strong>${getEscapedField('client_id')}</strong></p>
${error === undefined ? '' : `<p role="alert">${escapeHtml(error)}</p>`}
<form method="post" action="${escapeHtml(request.address.path + getSandboxQuery(request))}">
${hiddenInputs.join('\n')}
<label>User name or email <input name="username" value="${getEscapedField('username') || getEscapedField('login_hint')}" autocomplete="username" required autofocus></label>
<label>Password <input name="password" type="password" autocomplete="current-password" required></label>
<button>Log in</button>
<button name="cancel" value="1" formnovalidate>Cancel</button>
</form>`;
  return buildPage(error === undefined ? 200 : 400, 'Log in', body);
}

export function buildLoggedOutPage(): Reply {
  return buildPage(200, 'You are logged out', '<p>You can close this page.</p>');
}

/** Redirects to `url` with `parameters` appended. The URL's existing query is not re-encoded. */
export function buildRedirect(url: URL, parameters: Record<string, string | undefined>, inFragment = false): Reply {
  const text = new URLSearchParams(
    Object.entries(parameters).filter((entry): entry is [string, string] => entry[1] !== undefined),
  ).toString();
  const separator = inFragment ? '#' : url.search ? '&' : '?';
  return new Reply(303, undefined, {
    ...NO_CACHE_HEADERS,
    Location: text ? url.href.replace(/\?$/, '') + separator + text : url.href,
  });
}

/** Shows an error as an HTML page, for browser requests whose error cannot be redirected to the OAuth client. */
@Catch()
export class ErrorPageFilter extends ProblemFilter {
  protected override buildReply({ status, message, hint = '' }: Problem): Reply {
    return buildPage(
      status,
      'This request is not valid',
      `<p role="alert">${escapeHtml(message)}</p><p>${escapeHtml(hint)}</p>`,
    );
  }
}
