import type { ContractOperation, ContractParameter } from '../document/operations.js';

/** Matches the path of an item, such as `/pets/{}` or `/pets/{}.json`. */
const ITEM_PATH = /^(.*\/[^/{}]+)\/\{\}(\.\w+)?$/;

type OperationsByMethod = ReadonlyMap<string, ContractOperation>;

/** The operations on a list's path, such as `/pets`, and on the related paths, such as `/pets/{id}`. */
export interface PathGroup {
  /** The path of the list, with `{}` for each parameter. */
  readonly path: string;
  /**
   * The path's last literal segment, without a file extension: `pets` for both `/v1/pets.json` and `/pets/{}`. It is
   * `items` if the path has no literal segment.
   */
  readonly lastPathWord: string;
  readonly listPathOperations: OperationsByMethod;
  /** The operations on the path of one item. The map is empty if the contract has no such path. */
  readonly itemPathOperations: OperationsByMethod;
  /** The operations on the paths that have one more literal part, such as `/pets/search` or `/pets:search`. */
  readonly subpathOperations: readonly ContractOperation[];
  /** For a list whose path ends in a parameter, such as `/settings/{section}`, this is the POST of `/settings`. */
  readonly parentPathPost: ContractOperation | undefined;
}

export const endsInParameter = (path: string): boolean => path.endsWith('}');

const getParentPath = (path: string): string => path.slice(0, path.lastIndexOf('/'));

/** Groups the operations by their list. The groups with an item path come first, in the order of those paths. */
export function groupByList(operations: readonly ContractOperation[]): PathGroup[] {
  const operationsByPath = new Map<string, Map<string, ContractOperation>>();
  const operationsByParentPath = new Map<string, ContractOperation[]>();
  for (const operation of operations) {
    const path = operation.template.replaceAll(/\{[^/{}]+\}/g, '{}');
    operationsByPath.set(
      path,
      (operationsByPath.get(path) ?? new Map<string, ContractOperation>()).set(operation.method, operation),
    );
    const parentPath = /^(.+)[/:][^/{}:]+$/.exec(path)?.[1];
    if (parentPath !== undefined)
      operationsByParentPath.set(parentPath, [...(operationsByParentPath.get(parentPath) ?? []), operation]);
  }
  const itemOperationsByListPath = new Map<string, OperationsByMethod>();
  for (const [path, itemPathOperations] of operationsByPath) {
    const [, listPath, extension = ''] = ITEM_PATH.exec(path) ?? [];
    if (listPath !== undefined) itemOperationsByListPath.set(listPath + extension, itemPathOperations);
  }
  const otherPaths = [...operationsByPath.keys()].filter(
    (path) => !itemOperationsByListPath.has(path) && !ITEM_PATH.test(path),
  );
  // A list's path may itself end in a parameter. If the contract has `/flags/{project}/{key}`, then `/flags/{project}`
  // may be the list of one project's flags.
  for (const [path, itemPathOperations] of operationsByPath)
    if (path.endsWith('/{}/{}')) itemOperationsByListPath.set(getParentPath(path), itemPathOperations);
  const createGroup = (path: string, itemPathOperations: OperationsByMethod = new Map()): PathGroup => ({
    path,
    lastPathWord:
      path
        .split('/')
        .findLast((segment) => segment && !segment.includes('{'))
        ?.replace(/\.\w+$/, '') ?? 'items',
    listPathOperations: operationsByPath.get(path) ?? new Map(),
    itemPathOperations,
    subpathOperations: operationsByParentPath.get(path) ?? [],
    parentPathPost: endsInParameter(path) ? operationsByPath.get(getParentPath(path))?.get('POST') : undefined,
  });
  return [
    ...Array.from(itemOperationsByListPath, ([path, itemPathOperations]) => createGroup(path, itemPathOperations)),
    ...otherPaths.map((path) => createGroup(path)),
  ];
}

/** Returns the definition of a path parameter. */
export function findPathParameter(
  operation: ContractOperation | undefined,
  name: string | undefined,
): ContractParameter | undefined {
  return operation?.parameters.find((each) => each.location === 'path' && each.name === name);
}

/** Returns the name of the last parameter of a path. */
export function getLastParameter({ template }: ContractOperation): string | undefined {
  return [...template.matchAll(/\{([^/{}]+)\}/g)].at(-1)?.[1];
}
