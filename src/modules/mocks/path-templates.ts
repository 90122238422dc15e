import pathToRegexp, { type Token } from 'path-to-regexp1';

const EXAMPLE_VALUES = ['1', 'example'];

export interface PathTemplate {
  /** The path as OpenAPI writes it, such as `/users/{id}`. */
  readonly template: string;
  /** An example value for each parameter. It is undefined if no candidate matches the parameter's pattern. */
  readonly examples: ReadonlyMap<string, string | undefined>;
}

/** Percent-encodes the literal text of a path. Braces are encoded too, since they would start a parameter. */
export function escapeLiteral(text: string): string {
  return text.toWellFormed().replaceAll(/[^!-~]+|[{}]/g, encodeURIComponent);
}

function buildTemplate(tokens: readonly (string | Token)[]): PathTemplate {
  const examples = new Map<string, string | undefined>();
  const parts = tokens.map((token) => {
    if (typeof token === 'string') return escapeLiteral(token);
    // A wildcard is named by its index, as in a mock's placeholder `{{params.0}}`.
    const name = String(token.name);
    const choices = token.pattern.split('|').filter((choice) => /^[\w-]+$/.test(choice));
    const pattern = new RegExp(`^(?:${token.pattern})$`);
    const example = [...EXAMPLE_VALUES, ...choices].find((value) => pattern.test(value));
    examples.set(name, example);
    return `${token.prefix}{${name}}`;
  });
  return { template: parts.join('').replace(/(?<=.)\/$/, '') || '/', examples };
}

/**
 * Converts an Express path pattern to OpenAPI paths. OpenAPI has no optional path parameters, so `/users/:id?` gives
 * both `/users` and `/users/{id}`.
 */
export function listPathTemplates(pattern: string): PathTemplate[] {
  const tokens = pathToRegexp.parse(pattern);
  const required = tokens.filter((token) => typeof token === 'string' || !token.optional);
  return (required.length < tokens.length ? [required, tokens] : [tokens]).map(buildTemplate);
}
