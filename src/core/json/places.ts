import { Problem, quote } from '../errors.js';
import { describeKind, fieldOf, isArray, isObject, type Json, withField, withoutField } from './value.js';

/** An index far past the end would else fill the memory with nulls. */
const MAX_PADDING = 1000;

/** A whole number in a path indexes an array. In an object, it is a key like any other. */
export function indexIn(segment: string): number | undefined {
  return /^(?:0|[1-9]\d*)$/.test(segment) ? Number(segment) : undefined;
}

export function valueAt(root: Json | undefined, path: readonly string[]): Json | undefined {
  return path.reduce(
    (value, segment) => (isArray(value) ? value[indexIn(segment) ?? -1] : fieldOf(value, segment)),
    root,
  );
}

/** The position that a segment names in an array of some length, for writing. */
export function positionFor(segment: string, length: number): number {
  const index = indexIn(segment);
  if (index === undefined)
    throw new Problem('document_conflict', `An array has no key ${quote(segment)}. Nothing was changed.`);
  if (index - length <= MAX_PADDING) return index;
  throw new Problem(
    'document_conflict',
    `${quote(segment)} is more than ${MAX_PADDING} past the end of its array. Nothing was changed.`,
  );
}

/** Sets a place, or with `undefined` removes it. Parents that are missing or null are created. */
export function withValueAt(
  root: Json | undefined,
  path: readonly string[],
  value: Json | undefined,
  at = 0,
): Json | undefined {
  const segment = path[at];
  if (segment === undefined) return value;
  const parent = root ?? (indexIn(segment) === undefined ? {} : []);
  const inner = (child: Json | undefined): Json | undefined => withValueAt(child, path, value, at + 1);
  if (isObject(parent)) {
    const child = inner(fieldOf(parent, segment));
    return child === undefined ? withoutField(parent, segment) : withField(parent, segment, child);
  }
  if (!isArray(parent))
    throw new Problem(
      'document_conflict',
      `${quote(segment)} cannot lie inside ${describeKind(parent)}. Nothing was changed.`,
    );
  const index = positionFor(segment, parent.length);
  const child = inner(parent[index]);
  if (child === undefined) return parent.toSpliced(index, 1);
  return index < parent.length
    ? parent.with(index, child)
    : [...parent, ...Array<null>(index - parent.length).fill(null), child];
}
