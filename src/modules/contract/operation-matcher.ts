import { decodeComponent } from '../../http/url.js';
import type { ContractOperation } from './document/operations.js';

const PATH_PARAMETER = /\{([^/{}]+)\}/g;

interface PathMatcher {
  readonly operations: readonly ContractOperation[];
  readonly regex: RegExp;
  /** The names of the path parameters, in the order of the groups of `regex`. */
  readonly names: readonly string[];
  /** Whether the path starts with a literal segment. Only such a path may override a built-in route. */
  readonly startsWithLiteral: boolean;
}

export type OperationMatch =
  | { readonly operation: ContractOperation; readonly pathValues: ReadonlyMap<string, string> }
  | { readonly allowedMethods: readonly string[] };

function compileMatcher(template: string, operations: readonly ContractOperation[]): PathMatcher {
  // The parts alternate between literal text and the name of a parameter.
  const parts = template.split(PATH_PARAMETER);
  const regexParts = parts.map((part, index) =>
    index % 2 ? '([^/]+)' : encodeURI(part).replaceAll(/[^\w/%]/g, '\\$&'),
  );
  return {
    operations,
    regex: new RegExp(`^${regexParts.join('')}/?$`),
    names: parts.filter((_, index) => index % 2),
    startsWithLiteral: !template.startsWith('/{'),
  };
}

/**
 * Returns one digit for each segment of the path, so that the more specific path sorts first: 0 for a literal segment,
 * 1 for a mixed segment such as `{name}.json`, and 2 for a plain parameter.
 */
function getSortKey(template: string): string {
  return template
    .split('/')
    .map((segment) => Number(segment.includes('{')) + Number(/^\{[^{}]+\}$/.test(segment)))
    .join('');
}

/** Finds the operation that a request is for. A path matches both under the contract's base path and without it. */
export class OperationMatcher {
  readonly #matchers: readonly PathMatcher[];

  constructor(operations: readonly ContractOperation[], basePath: string) {
    const operationsByTemplate = new Map<string, ContractOperation[]>();
    for (const operation of operations)
      operationsByTemplate.set(operation.template, [
        ...(operationsByTemplate.get(operation.template) ?? []),
        operation,
      ]);
    const ranked = Array.from(operationsByTemplate, ([template, pathOperations]) => ({
      template,
      pathOperations,
      sortKey: getSortKey(template),
    })).toSorted((a, b) => Number(a.sortKey > b.sortKey) - Number(a.sortKey < b.sortKey));
    this.#matchers = [...new Set([basePath, ''])].flatMap((prefix) =>
      ranked.map(({ template, pathOperations }) =>
        compileMatcher(prefix + template.replace(/^\/$/, ''), pathOperations),
      ),
    );
  }

  /**
   * Finds the operation for a method and a path. If there is none, the result lists the methods that the contract
   * allows on that path. That list is empty if the contract lacks the path. `isBuiltInPath` says whether one of the
   * server's built-in routes has this path too.
   */
  match(method: string, path: string, isBuiltInPath: boolean): OperationMatch {
    const allowedMethods = new Set<string>();
    for (const { operations, regex, names, startsWithLiteral } of this.#matchers) {
      const match = (!isBuiltInPath || startsWithLiteral) && regex.exec(path);
      if (!match) continue;
      const find = (wanted: string): ContractOperation | undefined =>
        operations.findLast((each) => each.method === wanted);
      const operation = find(method) ?? (method === 'HEAD' ? find('GET') : undefined);
      if (operation)
        return {
          operation,
          pathValues: new Map(names.map((name, index) => [name, decodeComponent(match[index + 1] ?? '')])),
        };
      for (const other of operations) allowedMethods.add(other.method);
    }
    return { allowedMethods: [...allowedMethods] };
  }
}
