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
export interface Narrowing {
  readonly hasFilters: boolean;
  filters(hasField: HasField): Filter[];
  readonly sort: readonly SortKey[];
  readonly skip: number;
  readonly take: number;
}

const RESERVED_ARGUMENTS = new Set(['_where', '_q', '_sort', '_skip', '_take']);

function invalidArgument(name: string, expected: string, value: Json): Problem {
  const given = isContainer(value) ? describeKind(value) : quote(String(value));
  return new Problem('invalid_query', `The argument ${name} must be ${expected}, not ${given}.`);
}

/** Replaces GraphQL field names with their stored keys, at every depth. */
export function withStoredKeys(value: Json, type: TypeModel | undefined, isCondition = false): Json {
  if (!type || !isContainer(value)) return value;
  if (isArray(value)) return value.map((element) => withStoredKeys(element, type, isCondition));
  return buildObject(
    Object.entries(value).map(([name, inner]) => {
      const field = type.fields.get(name);
      const isLogic = isCondition && isArray(inner) && (name === 'and' || name === 'or');
      const innerType = isLogic ? type : field?.origin.kind === 'stored' ? getObjectType(field) : undefined;
      return [getStoredKey(type, name), withStoredKeys(inner, innerType, isCondition)];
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

function parseScalars(name: string, value: Json): Scalar[] {
  const all = isArray(value) ? value : [value];
  if (all.some((each) => isContainer(each))) throw invalidArgument(name, 'a plain value, or a list of them', value);
  return all as Scalar[];
}

function parseCount(args: ReadonlyMap<string, Json>, name: string): number | undefined {
  const value = args.get(name) ?? undefined;
  if (value === undefined || (typeof value === 'number' && Number.isInteger(value) && value >= 0)) return value;
  throw invalidArgument(name, 'a whole number from 0', value);
}

export function parseNarrowing(
  args: ReadonlyMap<string, Json>,
  type: TypeModel | undefined,
  maxDepth: number,
): Narrowing {
  const plain = [...args]
    .filter(([name]) => !RESERVED_ARGUMENTS.has(name))
    .map(([name, value]): Filter => buildComparison(getStoredKey(type, name), 'eq', parseScalars(name, value)));
  const parseStrings = (name: string): string[] => {
    const values = parseScalars(name, args.get(name) ?? []);
    if (values.includes(null))
      throw new Problem('invalid_query', `The list in the argument ${name} must not hold null.`);
    return values.map(String).filter((text) => text !== '');
  };
  plain.push(...parseStrings('_q').map((text): Filter => ({ kind: 'text', text })));

  const given = args.get('_where') ?? null;
  const where = withStoredKeys(
    typeof given === 'string' ? parseJson(given, { subject: '_where', maxDepth }) : given,
    type,
    true,
  );
  const hasWhere = where !== null && !(isObject(where) && Object.keys(where).length === 0);
  const sortKeys = parseStrings('_sort')
    .flatMap((text) => text.split(','))
    .map((entry) => parseSortKey(entry, false));
  return {
    hasFilters: hasWhere || plain.length > 0,
    filters: (hasField) => (hasWhere ? [...plain, ...parseWhere(where, hasField)] : plain),
    sort: sortKeys.map((key) => ({ ...key, field: toStoredPath(key.field, type) })),
    skip: parseCount(args, '_skip') ?? 0,
    take: parseCount(args, '_take') ?? Infinity,
  };
}
