import type { IncomingMessage } from 'node:http';
import { isRead } from './methods.js';

/** Browsers list XHTML after `text/html`. Java's HTTP client also starts with `text/html`, but must get data. */
const BROWSER_ACCEPT_HEADER = /^text\/html(?:$|,\s*application\/xhtml\+xml)/i;

/** Whether a browser asks for a page to show, as opposed to a program that fetches data. */
export function isPageRequest({ method = '', headers }: Pick<IncomingMessage, 'method' | 'headers'>): boolean {
  return (
    isRead({ method }) && (headers['sec-fetch-dest'] === 'document' || BROWSER_ACCEPT_HEADER.test(headers.accept ?? ''))
  );
}
