import { getValueAt } from '../../core/json/paths.js';
import { asText, stringify } from '../../core/json/stringify.js';
import { buildObject, isArray, isObject, type Json, type JsonObject } from '../../core/json/value.js';
import { escapeHtml } from '../../http/assets.js';

/** Matches any number of property accesses, such as `.items[0]['first name']`. */
const PROPERTY_PATH = String.raw`(?:\.[\w$-]+|\[(?:\d+|'[^']*'|"[^"]*")\])*`;
const REQUEST_FIELDS = 'params|query|body|headers|method|url|originalUrl|path';
/**
 * Matches `${req.query.page}` or `{{query.page}}`, and the same forms for `config`. Anything else in braces is plain
 * text.
 */
const PLACEHOLDER = new RegExp(
  String.raw`\$\{\s*(?:req|config)${PROPERTY_PATH}\s*\}|\{\{\s*(?:req|config|${REQUEST_FIELDS})${PROPERTY_PATH}\s*\}\}`,
  'g',
);

/** The objects that placeholders can read: `req` describes the request, and `config` describes this server. */
export type PlaceholderValues = JsonObject;

/** Escapes a value for its destination, such as a URL or HTML. `path` is the placeholder's property path. */
type Encoder = (text: string, path: readonly string[]) => string;

/** Returns the property path of a whole placeholder. `{{query.page}}` gives `['req', 'query', 'page']`. */
function parsePlaceholderPath(placeholder: string): string[] {
  const matches = placeholder.replace(/^\$/, '').matchAll(/'([^']*)'|"([^"]*)"|[\w$-]+/g);
  const keys = Array.from(matches, ([bare, singleQuoted, doubleQuoted]) => singleQuoted ?? doubleQuoted ?? bare);
  const path = keys[0] === 'req' || keys[0] === 'config' ? keys : ['req', ...keys];
  return path[1] === 'headers' ? path.map((key) => key.toLowerCase()) : path;
}

export function toTextOrEmpty(value: Json | undefined): string {
  return asText(value ?? '');
}

/** Replaces each placeholder with the text of its value. A missing value gives an empty string. */
export function interpolateText(template: string, values: PlaceholderValues, encode: Encoder = (text) => text): string {
  return template.replaceAll(PLACEHOLDER, (placeholder) => {
    const path = parsePlaceholderPath(placeholder);
    return encode(toTextOrEmpty(getValueAt(values, path)), path);
  });
}

/**
 * Replaces placeholders at any depth. A string that is exactly one placeholder becomes that value, of any JSON type.
 */
export function interpolateJson(template: Json, values: PlaceholderValues): Json {
  if (isArray(template)) return template.map((element) => interpolateJson(element, values));
  if (isObject(template))
    return buildObject(Object.entries(template).map(([key, field]) => [key, interpolateJson(field, values)]));
  if (typeof template !== 'string') return template;
  const [firstPlaceholder] = template.match(PLACEHOLDER) ?? [];
  if (firstPlaceholder === undefined) return template;
  if (firstPlaceholder === template) return getValueAt(values, parsePlaceholderPath(template)) ?? null;
  return interpolateText(template, values);
}

/** A quick check for opening braces at any depth. It can also be true for text that is no valid placeholder. */
export function mayHavePlaceholder(template: Json): boolean {
  return /\$\{|\{\{/.test(stringify(template));
}

/** Returns the start of the template, up to its first `req` placeholder, with `config` placeholders replaced. */
export function getFixedPrefix(template: string, values: PlaceholderValues): string {
  const first = [...template.matchAll(PLACEHOLDER)].find(([text]) => parsePlaceholderPath(text)[0] === 'req');
  return interpolateText(template.slice(0, first?.index), values);
}

/** Returns the function that escapes a value for a body of this type, or undefined if no escaping is needed. */
export function getPlaceholderEncoder(contentType: string): Encoder | undefined {
  if (contentType.includes('json')) return (text) => JSON.stringify(text).slice(1, -1);
  if (contentType.includes('script'))
    return (text) => text.replaceAll(/[^\w ]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return /html|xml/.test(contentType) ? escapeHtml : undefined;
}
