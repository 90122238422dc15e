import { Problem, quote } from '../errors.js';
import { describeKind, getField, isArray, isObject, type Json, withField, withoutField } from './value.js';

/** How far past the end of an array a write may go. The gap is padded with nulls, which could exhaust the memory. */
const MAX_PADDING = 1000;

/** Parses a path segment as an array index. Returns undefined unless it is a whole number with no leading zero. */
export function parseArrayIndex(segment: string): number | undefined {
  return /^(?:0|[1-9]\d*)$/.test(segment) ? Number(segment) : undefined;
}

export function getValueAt(root: Json | undefined, path: readonly string[]): Json | undefined {
  return path.reduce(
    (value, segment) => (isArray(value) ? value[parseArrayIndex(segment) ?? -1] : getField(value, segment)),
    root,
  );
}

/** Returns the array index that a write to `segment` targets. Throws if it is not an index or is far past the end. */
export function requireWriteIndex(segment: string, length: number): number {
  const index = parseArrayIndex(segment);
  if (index === undefined)
    throw new Problem('document_conflict', `An array has no key ${quote(segment)}. Nothing was changed.`);
  if (index - length <= MAX_PADDING) return index;
  throw new Problem(
    'document_conflict',
    `${quote(segment)} is more than ${MAX_PADDING} past the end of its array. Nothing was changed.`,
  );
}

/**
 * Returns a copy of `root` with `value` at `path`. If `value` is undefined, whatever is at `path` is removed. Missing
 * or null parents are created. The first `startDepth` segments are skipped, because they lead to `root` itself.
 */
export function withValueAt(
  root: Json | undefined,
  path: readonly string[],
  value: Json | undefined,
  startDepth = 0,
): Json | undefined {
  const segment = path[startDepth];
  if (segment === undefined) return value;
  const parent = root ?? (parseArrayIndex(segment) === undefined ? {} : []);
  if (isObject(parent)) {
    const child = withValueAt(getField(parent, segment), path, value, startDepth + 1);
    return child === undefined ? withoutField(parent, segment) : withField(parent, segment, child);
  }
  if (!isArray(parent))
    throw new Problem(
      'document_conflict',
      `${quote(segment)} cannot lie inside ${describeKind(parent)}. Nothing was changed.`,
    );
  const index = requireWriteIndex(segment, parent.length);
  const child = withValueAt(parent[index], path, value, startDepth + 1);
  if (child === undefined) return parent.toSpliced(index, 1);
  return index < parent.length
    ? parent.with(index, child)
    : [...parent, ...Array<null>(index - parent.length).fill(null), child];
}
