import { isArray, isContainer, type Json, buildObject } from '../json/value.js';
import type { Selection } from './query.js';

/** A set of dotted paths that is queried one key at a time. It also supports keys that contain dots. */
class PathSet {
  readonly #paths: ReadonlySet<string>;
  readonly #childrenByKey = new Map<string, PathSet | undefined>();

  constructor(paths: readonly string[]) {
    this.#paths = new Set(paths);
  }

  has(key: string): boolean {
    return this.#paths.has(key);
  }

  /** Returns the paths below a key, relative to that key, or undefined if there are none. */
  getNestedPaths(key: string): PathSet | undefined {
    if (!this.#childrenByKey.has(key)) {
      const prefix = `${key}.`;
      const relativePaths = [...this.#paths]
        .filter((path) => path.startsWith(prefix))
        .map((path) => path.slice(prefix.length));
      this.#childrenByKey.set(key, relativePaths.length > 0 ? new PathSet(relativePaths) : undefined);
    }
    return this.#childrenByKey.get(key);
  }
}

/** Keeps only the given paths if `keepsPaths` is true. Otherwise it removes them. */
function filterPaths(value: Json, paths: PathSet, keepsPaths: boolean): Json {
  if (!isContainer(value)) return value;
  if (isArray(value)) return value.map((element) => filterPaths(element, paths, keepsPaths));
  return buildObject(
    Object.entries(value).flatMap(([key, field]): [string, Json][] => {
      const nestedPaths = !paths.has(key) && isContainer(field) ? paths.getNestedPaths(key) : undefined;
      if (nestedPaths) return [[key, filterPaths(field, nestedPaths, keepsPaths)]];
      return paths.has(key) === keepsPaths ? [[key, field]] : [];
    }),
  );
}

/** Returns a function that reduces an item to the selected fields. */
export function compileSelection({ include, exclude, keepsId }: Selection, idField: string): (item: Json) => Json {
  const included = include.length > 0 ? new PathSet(keepsId ? [...include, idField] : include) : undefined;
  const excluded = new PathSet(exclude.filter((field) => !keepsId || field !== idField));
  return (item) => {
    const selected = included ? filterPaths(item, included, true) : item;
    return exclude.length > 0 ? filterPaths(selected, excluded, false) : selected;
  };
}
