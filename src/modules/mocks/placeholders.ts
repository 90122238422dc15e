import { valueAt } from '../../core/json/places.js';
import { asText, stringify } from '../../core/json/stringify.js';
import { isArray, isObject, type Json, type JsonObject, objectFrom } from '../../core/json/value.js';

const PATH = String.raw`(?:\.[\w$-]+|\[(?:\d+|'[^']*'|"[^"]*")\])*`;
const OF_REQUEST = 'params|query|body|headers|method|url|originalUrl|path';
/** Anything else in braces is plain text. */
const PLACEHOLDER = new RegExp(
  String.raw`\$\{\s*((?:req|config)${PATH})\s*\}|\{\{\s*((?:req|config|${OF_REQUEST})${PATH})\s*\}\}`,
  'g',
);

/** The `req` and `config` objects that placeholders can read. */
export type Facts = JsonObject;

/** Escapes a value for its destination, such as a URL or HTML. `path` is the placeholder's property path. */
export type Encoder = (text: string, path: readonly string[]) => string;

function pathIn(expression: string): string[] {
  const keys = Array.from(
    expression.matchAll(/'([^']*)'|"([^"]*)"|[\w$-]+/g),
    ([whole, single, double]) => single ?? double ?? whole,
  );
  const path = keys[0] === 'req' || keys[0] === 'config' ? keys : ['req', ...keys];
  return path[1] === 'headers' ? path.map((key) => key.toLowerCase()) : path;
}

export function textOrNothing(value: Json | undefined): string {
  return asText(value ?? '');
}

export function fillText(template: string, facts: Facts, encode: Encoder = (text) => text): string {
  return template.replaceAll(PLACEHOLDER, (_, plain?: string, short?: string) => {
    const path = pathIn(plain ?? short!);
    return encode(textOrNothing(valueAt(facts, path)), path);
  });
}

/** Fills in all placeholders. A string that is exactly one placeholder becomes that value, with its JSON type. */
export function fillValue(template: Json, facts: Facts): Json {
  if (isArray(template)) return template.map((each) => fillValue(each, facts));
  if (isObject(template))
    return objectFrom(Object.entries(template).map(([key, each]) => [key, fillValue(each, facts)]));
  if (typeof template !== 'string') return template;
  const [first] = template.matchAll(PLACEHOLDER);
  if (!first) return template;
  return first[0] === template ? (valueAt(facts, pathIn(first[1] ?? first[2]!)) ?? null) : fillText(template, facts);
}

export function hasPlaceholder(template: Json): boolean {
  return /\$\{|\{\{/.test(stringify(template));
}

/** Returns the filled-in start of the template, up to the first placeholder that depends on the request. */
export function fixedStartOf(template: string, facts: Facts): string {
  const first = [...template.matchAll(PLACEHOLDER)].find((match) => pathIn(match[1] ?? match[2]!)[0] === 'req');
  return fillText(template.slice(0, first?.index), facts);
}
