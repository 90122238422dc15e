import { Problem, quote } from '../../core/errors.js';
import { decodeText } from '../../core/json/decode.js';
import { buildObject, type JsonObject } from '../../core/json/value.js';
import { parseParameters } from '../url.js';

export const ENCODING_HINT = 'Send UTF-8, or name the charset in Content-Type.';

/** Values stay text, and a repeated name gives an array. */
export function groupFormFields(fields: readonly { name: string; value: string }[]): JsonObject {
  const values = new Map<string, string | string[]>();
  for (const { name, value } of fields) {
    const earlier = values.get(name);
    if (Array.isArray(earlier)) earlier.push(value);
    else values.set(name, earlier === undefined ? value : [earlier, value]);
  }
  return buildObject([...values]);
}

/** `latin1Text` holds one character for each byte of the body. */
export function parseUrlEncodedForm(latin1Text: string, charset: string | undefined): JsonObject {
  const decode = (escaped: string): string => {
    // A % that starts no escape is kept literally, which is what browsers and `curl -d` intend.
    const latin1 = escaped.replaceAll(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
    if (!/[\x80-\xff]/.test(latin1)) return latin1;
    return decodeText(Buffer.from(latin1, 'latin1'), { subject: 'form field', encoding: charset, hint: ENCODING_HINT })
      .text;
  };
  return groupFormFields(parseParameters(latin1Text, decode));
}

export async function parseMultipartForm(bytes: Buffer, contentType: string): Promise<JsonObject> {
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
