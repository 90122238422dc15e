import { getField, isArray, isObject, type Json, buildObject } from '../../core/json/value.js';

export const MASK = '***';

/** Words that mark a URL parameter as secret. The list is broad, since masking too much in a log line does no harm. */
const URL_WORDS = 'pass|pwd|token|secret|key|auth(?!or(?!iz))|jwt|credential';
const SECRET_PARAMETER = new RegExp(`([?&][^=&]*(?:${URL_WORDS})[^=&]*=)[^&]*`, 'gi');
/** A filter in JSON, or GraphQL, can hold a secret under any name. */
const SECRET_IN_JSON = new RegExp(`([?&](?:_where|query|variables)=)[^&]*(?:${URL_WORDS})[^&]*`, 'gi');

/** Matches a name that has been split into lower-case words, each with a space before it. */
const SECRET_WORDS =
  / password\b|(?:password|passwd|passphrase|token|secret|apikey|session ?id)$| (?:pass|passcode|pwd?|jwt|credentials?|cookie|auth|authorization)$|(?: (?:api|access|private|secret|auth)|^ x .*) key$/;
/** A JWT, a bcrypt hash, or the password in a URL. */
const SECRET_VALUE =
  /\beyJ[\w-]{8,}(?:\.[\w-]*){0,2}|\$2[aby]\$\d\d\$[./A-Za-z\d]*|(?<=:\/\/[^\s:/@]{0,100}:)[^\s/@]+(?=@)/g;
/** A name and the separator before its value, in a multipart form, a JSON Patch, JSON, GraphQL, a form or XML. */
const NAME = /(?<![\w-])([\w-]+)(?:("\r\n(?:.+\r\n)*\r\n)|",\s*"value"\s*:\s*|\\?"?\s*:\s*|=|>)/g;
const VALUE = /\\"[^]*|"""[^]*|"(?:[^"\\]|\\.)*"?|\$\w+|[^&<\r\n]*/y;
const MULTIPART_VALUE = /[^]*?(?=\r\n--|$)/y;
const VARIABLE = /(\w+)\s*:\s*\$(\w+)/g;
/** GraphQL variables that are not followed by a complete query. */
const VARIABLES_WITHOUT_QUERY = /("variables"\s*:\s*)\{\s*"(?![^]*"query"\s*:\s*"(?:[^"\\]|\\.)*")[^]*/;

export function maskUrl(url: string): string {
  return url.replaceAll(SECRET_PARAMETER, `$1${MASK}`).replaceAll(SECRET_IN_JSON, `$1${MASK}`);
}

/** Compares whole words, so that `secretary` and `maxTokens` do not count as secrets. */
export function isSecretName(name: string): boolean {
  const words = name.replaceAll(/(?<=[a-z\d])(?=[A-Z])|[^A-Za-z]+/g, ' ').trim();
  return SECRET_WORDS.test(` ${words.toLowerCase()}`);
}

/** Masks text that looks like a secret, whatever its name: a JWT, a bcrypt hash or the password in a URL. */
export function maskSecretValues(text: string): string {
  return text.replaceAll(SECRET_VALUE, MASK);
}

/** Replaces the secrets in queries, headers and bodies with `MASK`. */
export class Masker {
  /** `names` are masked in addition to the names that `isSecretName` detects. */
  constructor(private readonly names: readonly string[]) {}

  query(query: string): string {
    return new Masker([...this.names, 'key']).text(query.replaceAll(SECRET_IN_JSON, `$1${MASK}`)).replace(/^\?/, '');
  }

  /** Masks text that cannot be parsed. If the end of a secret is unclear, the rest of the text is masked. */
  text(text: string): string {
    let [masked, from] = ['', 0];
    for (const { 0: lead, 1: name, 2: isPart, index } of text.matchAll(NAME)) {
      if (index < from || !this.#isSecret(name!)) continue;
      const value = Object.assign(isPart ? MULTIPART_VALUE : VALUE, { lastIndex: index + lead.length });
      masked += text.slice(from, value.lastIndex) + MASK;
      from = value.lastIndex + value.exec(text)![0].length;
    }
    return maskSecretValues(masked + text.slice(from));
  }

  /** Masks a truncated body. If the GraphQL query that shows which variables are secret is cut off, all are masked. */
  partialBody(text: string): string {
    return new Masker([...this.names, ...this.#findSecretVariables(text)]).text(
      text.replace(VARIABLES_WITHOUT_QUERY, `$1${MASK}`),
    );
  }

  value(value: Json): Json {
    if (typeof value === 'string') return maskSecretValues(value);
    if (isArray(value)) return value.map((element) => this.value(element));
    if (!isObject(value)) return value;
    const [path, query] = [getField(value, 'op') !== undefined && getField(value, 'path'), getField(value, 'query')];
    const isGraphql = typeof query === 'string' && query.includes('{');
    const variables = isGraphql ? this.#findSecretVariables(query) : [];
    const inner = variables.length > 0 ? new Masker([...this.names, ...variables]) : this;
    const masked = (key: string, field: Json): Json => {
      const name = key === 'value' && typeof path === 'string' ? path : key;
      if (this.#isSecret(name) && field !== null && typeof field !== 'boolean') return MASK;
      return isGraphql && key === 'query' ? this.text(query) : inner.value(field);
    };
    return buildObject(Object.entries(value).map(([key, field]) => [key, masked(key, field)]));
  }

  #findSecretVariables(query: string): string[] {
    return [...query.matchAll(VARIABLE)].flatMap(([, name, variable]) => (this.#isSecret(name!) ? [variable!] : []));
  }

  #isSecret(name: string): boolean {
    return this.names.includes(name) || isSecretName(name);
  }
}
