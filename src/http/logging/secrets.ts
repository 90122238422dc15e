import { getField, isArray, isObject, type Json, buildObject } from '../../core/json/value.js';

export const MASK = '***';

/** Words that mark a URL parameter as secret. The list is broad, since masking too much in a log line does no harm. */
const SECRET_PARAMETER_WORDS = 'pass|pwd|token|secret|key|auth(?!or(?!iz))|jwt|credential';
const SECRET_PARAMETER = new RegExp(`([?&][^=&]*(?:${SECRET_PARAMETER_WORDS})[^=&]*=)[^&]*`, 'gi');
/** A parameter that holds a JSON filter or GraphQL. Its whole value is masked if a secret word occurs in it. */
const SECRET_IN_JSON = new RegExp(`([?&](?:_where|query|variables)=)[^&]*(?:${SECRET_PARAMETER_WORDS})[^&]*`, 'gi');

/** Matches a secret's name after it is split into lower-case words: `apiKey` is tested as " api key". */
const SECRET_NAME =
  / password\b|(?:password|passwd|passphrase|token|secret|apikey|session ?id)$| (?:pass|passcode|pwd?|jwt|credentials?|cookie|auth|authorization)$|(?: (?:api|access|private|secret|auth)|^ x .*) key$/;
/** A JWT, a bcrypt hash, or the password in a URL. */
const SECRET_VALUE =
  /\beyJ[\w-]{8,}(?:\.[\w-]*){0,2}|\$2[aby]\$\d\d\$[./A-Za-z\d]*|(?<=:\/\/[^\s:/@]{0,100}:)[^\s/@]+(?=@)/g;
/** A name and the separator before its value, in a multipart form, a JSON Patch, JSON, GraphQL, a form or XML. */
const NAME_AND_SEPARATOR = /(?<![\w-])([\w-]+)(?:("\r\n(?:.+\r\n)*\r\n)|",\s*"value"\s*:\s*|\\?"?\s*:\s*|=|>)/g;
/** The value that follows `NAME_AND_SEPARATOR`, in any format except a multipart form. */
const TEXT_VALUE = /\\"[^]*|"""[^]*|"(?:[^"\\]|\\.)*"?|\$\w+|[^&<\r\n]*/y;
const MULTIPART_VALUE = /[^]*?(?=\r\n--|$)/y;
/** Captures the argument and the variable in GraphQL such as `password: $p`. */
const GRAPHQL_VARIABLE_ARGUMENT = /(\w+)\s*:\s*\$(\w+)/g;
/** Matches from `"variables"` to the end of a truncated GraphQL request, if no complete `"query"` follows. */
const VARIABLES_WITHOUT_QUERY = /("variables"\s*:\s*)\{\s*"(?![^]*"query"\s*:\s*"(?:[^"\\]|\\.)*")[^]*/;

export function maskUrl(url: string): string {
  return url.replaceAll(SECRET_PARAMETER, `$1${MASK}`).replaceAll(SECRET_IN_JSON, `$1${MASK}`);
}

/** A secret word must end where a word of the name ends, so `csrftoken` counts, but not `secretary` or `maxTokens`. */
export function isSecretName(name: string): boolean {
  const words = name.replaceAll(/(?<=[a-z\d])(?=[A-Z])|[^A-Za-z]+/g, ' ').trim();
  return SECRET_NAME.test(` ${words.toLowerCase()}`);
}

/** Masks text that looks like a secret, whatever its name: a JWT, a bcrypt hash or the password in a URL. */
export function maskSecretValues(text: string): string {
  return text.replaceAll(SECRET_VALUE, MASK);
}

/** Replaces the secrets in queries, headers and bodies with `MASK`. */
export class Masker {
  /** The values of `extraNames` are masked too, besides those whose names `isSecretName` detects. */
  constructor(private readonly extraNames: readonly string[]) {}

  /**
   * Masks a query string that starts with `?`, and returns it without the `?`. In a query, a parameter that is named
   * just `key` counts as a secret too.
   */
  maskQuery(query: string): string {
    const withoutJsonSecrets = query.replaceAll(SECRET_IN_JSON, `$1${MASK}`);
    return this.#withExtraNames(['key']).#maskText(withoutJsonSecrets).replace(/^\?/, '');
  }

  /**
   * Masks a truncated body. Only a GraphQL query shows which of its variables are secret, as in `password: $p`. If the
   * query is cut off, all variables are masked.
   */
  maskPartialBody(text: string): string {
    const masker = this.#withExtraNames(this.#findSecretVariables(text));
    return masker.#maskText(text.replace(VARIABLES_WITHOUT_QUERY, `$1${MASK}`));
  }

  maskJson(value: Json): Json {
    if (typeof value === 'string') return maskSecretValues(value);
    if (isArray(value)) return value.map((element) => this.maskJson(element));
    if (!isObject(value)) return value;
    // In a JSON Patch operation, `path` names the field that `value` is for.
    const patchPath = getField(value, 'op') === undefined ? undefined : getField(value, 'path');
    const query = getField(value, 'query');
    const isGraphql = typeof query === 'string' && query.includes('{');
    const fieldMasker = isGraphql ? this.#withExtraNames(this.#findSecretVariables(query)) : this;
    const maskField = (key: string, field: Json): Json => {
      const name = key === 'value' && typeof patchPath === 'string' ? patchPath : key;
      if (this.#isSecret(name) && field !== null && typeof field !== 'boolean') return MASK;
      return isGraphql && key === 'query' ? this.#maskText(query) : fieldMasker.maskJson(field);
    };
    return buildObject(Object.entries(value).map(([key, field]) => [key, maskField(key, field)]));
  }

  /** Masks text that cannot be parsed. If the end of a secret is unclear, the rest of the text is masked. */
  #maskText(text: string): string {
    let masked = '';
    let restStart = 0;
    for (const { 0: nameAndSeparator, 1: name, 2: multipartSeparator, index } of text.matchAll(NAME_AND_SEPARATOR)) {
      if (index < restStart || !this.#isSecret(name!)) continue;
      const valueStart = index + nameAndSeparator.length;
      const valuePattern = multipartSeparator ? MULTIPART_VALUE : TEXT_VALUE;
      valuePattern.lastIndex = valueStart;
      masked += text.slice(restStart, valueStart) + MASK;
      restStart = valueStart + valuePattern.exec(text)![0].length;
    }
    return maskSecretValues(masked + text.slice(restStart));
  }

  #withExtraNames(extraNames: readonly string[]): Masker {
    return new Masker([...this.extraNames, ...extraNames]);
  }

  #findSecretVariables(query: string): string[] {
    return [...query.matchAll(GRAPHQL_VARIABLE_ARGUMENT)].flatMap(([, name, variable]) =>
      name && variable && this.#isSecret(name) ? [variable] : [],
    );
  }

  #isSecret(name: string): boolean {
    return this.extraNames.includes(name) || isSecretName(name);
  }
}
