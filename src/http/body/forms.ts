import { Problem, quote } from '../../core/errors.js';
import { decodeText } from '../../core/json/decode.js';
import { buildObject, type JsonObject } from '../../core/json/value.js';
import { parseParameters } from '../url.js';

export const ENCODING_HINT = 'Send UTF-8, or name the charset in Content-Type.';

/** Collects fields into an object. The values stay strings, and a repeated name gives an array. */
export function groupFormFields(fields: readonly { name: string; value: string }[]): JsonObject {
  const values = new Map<string, string | string[]>();
  for (const { name, value } of fields) {
    const earlier = values.get(name);
    if (Array.isArray(earlier)) earlier.push(value);
    else values.set(name, earlier === undefined ? value : [earlier, value]);
  }
  return buildObject([...values]);
}

/** Parses a form such as `a=1&b=2`. `latin1Text` holds one character for each byte of the body. */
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

/** Stores an uploaded file, and returns the text that replaces the file in the parsed body, such as its URL. */
export type FileHandler = (file: File) => Promise<string>;

/** Parses `multipart/form-data`. If the form has a file and `handleFile` is not given, it throws a 415. */
export async function parseMultipartForm(
  bytes: Buffer,
  contentType: string,
  handleFile?: FileHandler,
): Promise<JsonObject> {
  const form = await new Response(bytes, { headers: { 'content-type': contentType } }).formData().catch(() => {
    throw new Problem('invalid_body', 'The multipart form is malformed.');
  });
  // A browser sends a file input that was left empty as a file without a name.
  const entries = [...form].filter(([, value]) => typeof value === 'string' || value.name !== '' || value.size > 0);
  for (const [name, value] of entries) {
    // The parser silently replaces invalid UTF-8 with U+FFFD. If the client had really sent that character, the parsed
    // text would also occur in the raw bytes.
    const isDamaged = [name, value].some(
      (text) => typeof text === 'string' && text.includes('\uFFFD') && !bytes.includes(text),
    );
    if (isDamaged)
      throw new Problem('invalid_encoding', `The form field ${quote(name)} is not UTF-8.`, { hint: 'Send UTF-8.' });
  }
  const fields = [];
  for (const [name, value] of entries) {
    if (typeof value === 'string') fields.push({ name, value });
    else if (handleFile) fields.push({ name, value: await handleFile(value) });
    else
      throw new Problem(
        'unsupported_media_type',
        `The form field ${quote(name)} is a file, and this route takes only text.`,
      );
  }
  return groupFormFields(fields);
}
