import { getValueAt } from '../../core/json/paths.js';
import { asText, stringify } from '../../core/json/stringify.js';
import { isArray, isObject, type Json, type JsonObject, buildObject } from '../../core/json/value.js';

const PATH = String.raw`(?:\.[\w$-]+|\[(?:\d+|'[^']*'|"[^"]*")\])*`;
const REQUEST_FIELDS = 'params|query|body|headers|method|url|originalUrl|path';
/** Anything else in braces is plain text. */
const PLACEHOLDER = new RegExp(
  String.raw`\$\{\s*((?:req|config)${PATH})\s*\}|\{\{\s*((?:req|config|${REQUEST_FIELDS})${PATH})\s*\}\}`,
  'g',
);

/** The `req` and `config` objects that placeholders can read. */
export type PlaceholderValues = JsonObject;

/** Escapes a value for its destination, such as a URL or HTML. `path` is the placeholder's property path. */
export type Encoder = (text: string, path: readonly string[]) => string;

function parsePlaceholderPath(expression: string): string[] {
  const keys = Array.from(
    expression.matchAll(/'([^']*)'|"([^"]*)"|[\w$-]+/g),
    ([whole, single, double]) => single ?? double ?? whole,
  );
  const path = keys[0] === 'req' || keys[0] === 'config' ? keys : ['req', ...keys];
  return path[1] === 'headers' ? path.map((key) => key.toLowerCase()) : path;
}

export function toTextOrEmpty(value: Json | undefined): string {
  return asText(value ?? '');
}

export function fillText(
  template: string,
  placeholderValues: PlaceholderValues,
  encode: Encoder = (text) => text,
): string {
  return template.replaceAll(PLACEHOLDER, (_, plain?: string, short?: string) => {
    const path = parsePlaceholderPath(plain ?? short!);
    return encode(toTextOrEmpty(getValueAt(placeholderValues, path)), path);
  });
}

/** Fills in all placeholders. A string that is exactly one placeholder becomes that value, with its JSON type. */
export function fillValue(template: Json, placeholderValues: PlaceholderValues): Json {
  if (isArray(template)) return template.map((each) => fillValue(each, placeholderValues));
  if (isObject(template))
    return buildObject(Object.entries(template).map(([key, each]) => [key, fillValue(each, placeholderValues)]));
  if (typeof template !== 'string') return template;
  const [first] = template.matchAll(PLACEHOLDER);
  if (!first) return template;
  return first[0] === template
    ? (getValueAt(placeholderValues, parsePlaceholderPath(first[1] ?? first[2]!)) ?? null)
    : fillText(template, placeholderValues);
}

export function hasPlaceholder(template: Json): boolean {
  return /\$\{|\{\{/.test(stringify(template));
}

/** Returns the filled-in start of the template, up to the first placeholder that depends on the request. */
export function getFixedPrefix(template: string, placeholderValues: PlaceholderValues): string {
  const first = [...template.matchAll(PLACEHOLDER)].find(
    (match) => parsePlaceholderPath(match[1] ?? match[2]!)[0] === 'req',
  );
  return fillText(template.slice(0, first?.index), placeholderValues);
}
