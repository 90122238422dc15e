import { isObject, type Json } from '../../core/json/value.js';
import type { HeaderValues } from '../../http/upstream/headers.js';
import { interpolateJson, type PlaceholderValues, toTextOrEmpty } from './placeholders.js';

/** These headers depend on the body that is actually sent, so a mock cannot set them. */
const BODY_FRAMING_HEADER = /^(?:content-length|transfer-encoding)$/;

/**
 * Builds a mock's headers. It replaces placeholders, lower-cases the names, and percent-encodes characters that are not
 * allowed in a header, such as a line break.
 */
export function buildMockHeaders(template: Json, placeholderValues?: PlaceholderValues): HeaderValues {
  const headers = placeholderValues ? interpolateJson(template, placeholderValues) : template;
  const encode = (value: Json): string =>
    toTextOrEmpty(value)
      .toWellFormed()
      .replaceAll(/[^\t -~\x80-\xff]+/g, encodeURIComponent);
  const entries = Object.entries(isObject(headers) ? headers : {}).map(
    ([name, value]) => [name.toLowerCase(), Array.isArray(value) ? value.map(encode) : encode(value)] as const,
  );
  return Object.fromEntries(entries.filter(([name]) => !BODY_FRAMING_HEADER.test(name)));
}
