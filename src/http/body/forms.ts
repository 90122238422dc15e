import { Problem, quote } from '../../core/errors.js';
import { decodeText } from '../../core/json/decode.js';
import { type JsonObject, buildObject } from '../../core/json/value.js';
import { requireHeapForBody } from '../../core/json/heap-estimates.js';
import { parseParameters } from '../url.js';

export const ENCODING_HINT = 'Send UTF-8, or name the charset in Content-Type.';

/** Values stay text, and a repeated name gives an array. */
export function groupFormFields(fields: readonly { name: string; value: string }[]): JsonObject {
  const values = new Map<string, string[]>();
  for (const { name, value } of fields) {
    if (!values.has(name)) values.set(name, []);
    values.get(name)!.push(value);
  }
  return buildObject([...values].map(([name, all]) => [name, all.length === 1 ? all[0]! : all]));
}

export function parseUrlEncodedForm(bytes: Buffer, charset: string | undefined): JsonObject {
  const decode = (escaped: string): string => {
    // A % that starts no escape is kept literally, which is what browsers and `curl -d` intend.
    const latin1 = escaped.replaceAll(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
    if (!/[\x80-\xff]/.test(latin1)) return latin1;
    return decodeText(Buffer.from(latin1, 'latin1'), { subject: 'form field', encoding: charset, hint: ENCODING_HINT })
      .text;
  };
  const text = bytes.toString('latin1');
  requireHeapForBody(text, '&');
  return groupFormFields(parseParameters(text, decode));
}

export async function parseMultipartForm(bytes: Buffer, contentType: string): Promise<JsonObject> {
  requireHeapForBody(bytes.toString('latin1'), '\n');
  const form = await new Response(bytes, { headers: { 'content-type': contentType } }).formData().catch(() => {
    throw new Problem('invalid_body', 'The multipart form is malformed.');
  });
  const fields = [...form].flatMap(([name, value]) => {
    if (typeof value === 'string') return [{ name, value }];
    const isUnusedFileInput = value.name === '' && value.size === 0;
    if (isUnusedFileInput) return [];
    throw new Problem(
      'unsupported_media_type',
      `The form field ${quote(name)} is a file, and only text can be stored.`,
    );
  });
  // The parser silently replaces invalid UTF-8. This call throws for it instead.
  decodeText(bytes, { subject: 'form', hint: 'Send UTF-8.' });
  return groupFormFields(fields);
}
