import type { ContractOperation } from '../document/operations.js';

/** Matches the path of an item, such as `/pets/{}` or `/pets/{}.json`. */
const ITEM_PATH = /^(.*\/[^/{}]+)\/\{\}(\.\w+)?$/;

type OperationsByMethod = ReadonlyMap<string, ContractOperation>;

/** A list's path with the paths that belong to it. */
export interface PathGroup {
  /** With `{}` for each parameter. */
  readonly path: string;
  /** The last word of the path, such as `pets`. */
  readonly word: string;
  readonly onList: OperationsByMethod;
  /** It is empty if there is no path for an item. */
  readonly onItem: OperationsByMethod;
  /** The operations of the paths that have one more word, such as `/pets/search`. */
  readonly onSubpaths: readonly ContractOperation[];
}

/** Groups the operations by their list. The groups with an item path come first, in the order of those paths. */
export function groupByList(operations: readonly ContractOperation[]): PathGroup[] {
  const byPath = new Map<string, Map<string, ContractOperation>>();
  const bySuperpath = new Map<string, ContractOperation[]>();
  for (const operation of operations) {
    const path = operation.template.replaceAll(/\{[^/{}]+\}/g, '{}');
    byPath.set(path, (byPath.get(path) ?? new Map<string, ContractOperation>()).set(operation.method, operation));
    const superpath = /^(.+)[/:][^/{}:]+$/.exec(path)?.[1];
    if (superpath !== undefined) bySuperpath.set(superpath, [...(bySuperpath.get(superpath) ?? []), operation]);
  }
  const itemsByList = new Map<string, OperationsByMethod>();
  for (const [path, onItem] of byPath) {
    const [, listPath, extension = ''] = ITEM_PATH.exec(path) ?? [];
    if (listPath !== undefined) itemsByList.set(listPath + extension, onItem);
  }
  const otherPaths = [...byPath.keys()].filter((path) => !itemsByList.has(path) && !ITEM_PATH.test(path));
  return [...itemsByList.keys(), ...otherPaths].map((path) => ({
    path,
    word:
      path
        .split('/')
        .findLast((segment) => segment && !segment.includes('{'))
        ?.replace(/\.\w+$/, '') ?? 'items',
    onList: byPath.get(path) ?? new Map(),
    onItem: itemsByList.get(path) ?? new Map(),
    onSubpaths: bySuperpath.get(path) ?? [],
  }));
}

/** Returns the name of the last parameter of a path. */
export function getLastParameter({ template }: ContractOperation): string | undefined {
  return [...template.matchAll(/\{([^/{}]+)\}/g)].at(-1)?.[1];
}
