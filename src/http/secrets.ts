import { fieldOf, isArray, isObject, type Json, objectFrom } from '../core/json/value.js';

const MASK = '***';

/** In a URL, a wrong guess hides little, so it takes less to look like a secret. */
const URL_WORDS = 'pass|pwd|token|secret|key|auth(?!or(?!iz))|jwt|credential';
const SECRET_PARAMETER = new RegExp(`([?&][^=&]*(?:${URL_WORDS})[^=&]*=)[^&]*`, 'gi');
/** A filter in JSON, or GraphQL, can hold a secret under any name. */
const SECRET_IN_JSON = new RegExp(`([?&](?:_where|query|variables)=)[^&]*(?:${URL_WORDS})[^&]*`, 'gi');

const WORDS = String.raw`passw(?:or)?d|passphrase|passcode|\bpass\b|pwd|token|secret|(?:api|access|private)[-_]?key|authorization|cookie|jwt|credential`;
const SECRET_NAME = new RegExp(WORDS, 'i');
/** What follows such a name in JSON that is cut short, GraphQL, XML or a form. */
const SECRET_IN_TEXT = new RegExp(
  String.raw`((?:${WORDS})[\w-]{0,40}(?:\\?"?\s*:\s*|=|>|",\s*"value"\s*:\s*))(?:\\"[^]*|"""[^]*|"(?:[^"\\]|\\.)*"?|[^&<\r\n]*)`,
  'gi',
);
const SECRET_PART = new RegExp(String.raw`((?:${WORDS})[\w-]{0,40}"\r\n(?:.+\r\n)*\r\n)[^]*?(?=\r\n--|$)`, 'gi');
/** A JWT, or a bcrypt hash. */
const SECRET_BY_FORM = /\beyJ[\w-]{8,}(?:\.[\w-]*){0,2}|\$2[aby]\$\d\d\$[./A-Za-z\d]*/g;

export function looksSecret(name: string): boolean {
  return SECRET_NAME.test(name);
}

export function maskedUrl(url: string): string {
  return url.replaceAll(SECRET_PARAMETER, `$1${MASK}`).replaceAll(SECRET_IN_JSON, `$1${MASK}`);
}

/** `names` are those that the settings give to secrets. All that follows one of them is masked. */
export function maskedText(text: string, names: readonly string[]): string {
  const starts = names
    .map((name) => text.search(new RegExp(`(?<=(?:^|[&"])${name.replaceAll(/\W/g, '\\$&')}["=])`)))
    .filter((at) => at >= 0);
  const known = text.slice(0, Math.min(...starts, text.length));
  return (known === text ? text : known + MASK)
    .replaceAll(SECRET_PART, `$1${MASK}`)
    .replaceAll(SECRET_IN_TEXT, `$1${MASK}`)
    .replaceAll(SECRET_BY_FORM, MASK);
}

export function masked(value: Json, names: readonly string[]): Json {
  if (typeof value === 'string') return maskedText(value, names);
  if (isArray(value)) return value.map((element) => masked(element, names));
  if (!isObject(value)) return value;
  const path = fieldOf(value, 'op') !== undefined && fieldOf(value, 'path');
  const isSecret = (key: string): boolean =>
    SECRET_NAME.test(key) ||
    names.includes(key) ||
    (key === 'value' && typeof path === 'string' && SECRET_NAME.test(path));
  return objectFrom(Object.entries(value).map(([key, field]) => [key, isSecret(key) ? MASK : masked(field, names)]));
}
