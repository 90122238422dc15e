import { Problem, quote } from '../../../core/errors.js';
import { parseJson } from '../../../core/json/parse.js';
import {
  describeKind,
  isArray,
  isContainer,
  isObject,
  type Json,
  buildObject,
  type Scalar,
} from '../../../core/json/value.js';
import { buildComparison, type Filter, type HasField, type SortKey, parseSortKey } from '../../../core/query/query.js';
import { parseWhere } from '../../../core/query/where.js';
import { getStoredKey, getObjectType, type TypeModel } from '../schema/model.js';

/** The filtering, sorting and paging that a field's arguments apply to its list or object. */
export interface FieldQuery {
  readonly hasFilters: boolean;
  buildFilters(hasField: HasField): Filter[];
  readonly sort: readonly SortKey[];
  readonly skip: number;
  readonly take: number;
}

const RESERVED_ARGUMENTS = new Set(['_where', '_q', '_sort', '_skip', '_take']);

function invalidArgumentError(name: string, expected: string, value: Json): Problem {
  const actual = isContainer(value) ? describeKind(value) : quote(String(value));
  return new Problem('invalid_query', `The argument ${name} must be ${expected}, not ${actual}.`);
}

/**
 * Replaces GraphQL field names with the keys that the data uses, such as `first_name` with `first-name`, at every
 * depth. Set `isCondition` for the value of `_where`, in which `and` and `or` are operators.
 */
export function withStoredKeys(value: Json, type: TypeModel | undefined, isCondition = false): Json {
  if (!type || !isContainer(value)) return value;
  if (isArray(value)) return value.map((element) => withStoredKeys(element, type, isCondition));
  return buildObject(
    Object.entries(value).map(([name, inner]) => {
      const field = type.fields.get(name);
      const fieldType = field?.origin.kind === 'stored' ? getObjectType(field) : undefined;
      // The conditions inside `and` and `or` are about the same type as the condition around them.
      const isLogical = isCondition && isArray(inner) && (name === 'and' || name === 'or');
      return [getStoredKey(type, name), withStoredKeys(inner, isLogical ? type : fieldType, isCondition)];
    }),
  );
}

function toStoredPath(path: string, root: TypeModel | undefined): string {
  let type = root;
  const keys = path.split('.').map((name) => {
    const key = getStoredKey(type, name);
    type = getObjectType(type?.fields.get(name));
    return key;
  });
  return keys.join('.');
}

function parseScalars(name: string, value: Json): readonly Scalar[] {
  const values = isArray(value) ? value : [value];
  if (values.every((element): element is Scalar => !isContainer(element))) return values;
  throw invalidArgumentError(name, 'a plain value, or a list of them', value);
}

function parseStrings(args: ReadonlyMap<string, Json>, name: string): string[] {
  const values = parseScalars(name, args.get(name) ?? []);
  if (values.includes(null)) throw new Problem('invalid_query', `The list in the argument ${name} must not hold null.`);
  return values.map(String).filter((text) => text !== '');
}

function parseCount(args: ReadonlyMap<string, Json>, name: string): number | undefined {
  const value = args.get(name) ?? undefined;
  if (value === undefined || (typeof value === 'number' && Number.isInteger(value) && value >= 0)) return value;
  throw invalidArgumentError(name, 'a whole number from 0', value);
}

export function parseFieldQuery(
  args: ReadonlyMap<string, Json>,
  type: TypeModel | undefined,
  maxDepth: number,
): FieldQuery {
  const filters = [...args]
    .filter(([name]) => !RESERVED_ARGUMENTS.has(name))
    .map(([name, value]): Filter => buildComparison(getStoredKey(type, name), 'eq', parseScalars(name, value)));
  filters.push(...parseStrings(args, '_q').map((text): Filter => ({ kind: 'text', text })));

  const rawWhere = args.get('_where') ?? null;
  const parsedWhere = typeof rawWhere === 'string' ? parseJson(rawWhere, { subject: '_where', maxDepth }) : rawWhere;
  const where = withStoredKeys(parsedWhere, type, true);
  const hasWhere = where !== null && !(isObject(where) && Object.keys(where).length === 0);
  const sortKeys = parseStrings(args, '_sort')
    .flatMap((text) => text.split(','))
    .map((entry) => parseSortKey(entry, /* isDescendingByDefault */ false));
  return {
    hasFilters: hasWhere || filters.length > 0,
    buildFilters: (hasField) => (hasWhere ? [...filters, ...parseWhere(where, hasField)] : filters),
    sort: sortKeys.map((key) => ({ ...key, field: toStoredPath(key.field, type) })),
    skip: parseCount(args, '_skip') ?? 0,
    take: parseCount(args, '_take') ?? Infinity,
  };
}
