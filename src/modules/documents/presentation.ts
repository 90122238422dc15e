import { readFile } from 'node:fs/promises';
import { getErrorMessage, Problem } from '../../core/errors.js';
import { computeFingerprint } from '../../core/json/fingerprint.js';
import { stringify } from '../../core/json/stringify.js';
import { buildObject, isArray, isContainer, isObject, type Json, type JsonObject } from '../../core/json/value.js';
import type { Path } from '../../core/store/locate.js';
import { Content } from '../../http/reply/reply.js';

/** The HTML file that a `Documents` route shows to a browser. */
export interface DocumentPage {
  readonly file: string;
  /** Whether `[[path]]`, `[[data]]` and `[[etag]]` in the file are replaced with their values. */
  readonly isTemplate: boolean;
}

/** Returns the top level of a value, with a link in place of each nested object or array. */
export function toStructuredDocument(value: Json, linkTo: (key: string) => string): JsonObject {
  const linkIfNested = (child: Json, key: string | number): Json =>
    isContainer(child) ? { href: linkTo(String(key)) } : child;
  if (isArray(value)) return { data: value.map(linkIfNested) };
  if (!isObject(value)) return { data: value };
  return { data: buildObject(Object.entries(value).map(([key, child]) => [key, linkIfNested(child, key)])) };
}

/** Serializes JSON for a `<script>` element, escaping the characters that could close it or open an HTML comment. */
function stringifyForScript(value: Json): string {
  return stringify(value).replaceAll(
    /[<>&\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Renders the HTML page for the value at `path`. The file is read each time, so that an edit shows at once. */
export async function renderDocumentPage(page: DocumentPage, path: Path, value: Json | undefined): Promise<Buffer> {
  const bytes = await readFile(page.file).catch((error: unknown) => {
    throw new Problem('source_unreadable', `Cannot read the page of this route: ${getErrorMessage(error)}.`);
  });
  if (!page.isTemplate) return bytes;
  const etag = value === undefined ? null : `"${computeFingerprint(new Content(value, 'data').json)}"`;
  const variables = { path, data: value ?? null, etag };
  const replacePlaceholder = (_: string, name: keyof typeof variables): string => stringifyForScript(variables[name]);
  return Buffer.from(bytes.toString().replaceAll(/\[\[(path|data|etag)\]\]/g, replacePlaceholder));
}
