import { Problem, quote } from '../../../core/errors.js';
import { parseJson } from '../../../core/json/parse.js';
import {
  describeKind,
  isArray,
  isContainer,
  isObject,
  type Json,
  objectFrom,
  type Scalar,
} from '../../../core/json/value.js';
import { comparison, type Filter, type HasField, type SortKey, sortKeyOf } from '../../../core/query/query.js';
import { parseWhere } from '../../../core/query/where.js';
import { keyOf, objectTypeOf, type TypeModel } from '../schema/model.js';

/** The filtering, sorting and paging that a field's arguments apply to its list or object. */
export interface Narrowing {
  readonly hasFilters: boolean;
  filters(hasField: HasField): Filter[];
  readonly sort: readonly SortKey[];
  readonly skip: number;
  readonly take: number;
}

const OWN_ARGUMENTS = new Set(['_where', '_q', '_sort', '_skip', '_take']);

function invalid(name: string, expected: string, value: Json): Problem {
  const given = isContainer(value) ? describeKind(value) : quote(String(value));
  return new Problem('invalid_query', `The argument ${name} must be ${expected}, not ${given}.`);
}

/** Replaces GraphQL field names with their stored keys, at every depth. */
export function withStoredKeys(value: Json, type: TypeModel | undefined, isCondition = false): Json {
  if (!type || !isContainer(value)) return value;
  if (isArray(value)) return value.map((element) => withStoredKeys(element, type, isCondition));
  return objectFrom(
    Object.entries(value).map(([name, inner]) => {
      const field = type.fields.get(name);
      const isLogic = isCondition && isArray(inner) && (name === 'and' || name === 'or');
      const innerType = isLogic ? type : field?.origin.kind === 'stored' ? objectTypeOf(field) : undefined;
      return [keyOf(type, name), withStoredKeys(inner, innerType, isCondition)];
    }),
  );
}

function storedPathOf(path: string, root: TypeModel | undefined): string {
  let type = root;
  const keys = path.split('.').map((name) => {
    const key = keyOf(type, name);
    type = objectTypeOf(type?.fields.get(name));
    return key;
  });
  return keys.join('.');
}

function scalarsIn(name: string, value: Json): Scalar[] {
  const all = isArray(value) ? value : [value];
  if (all.some((each) => isContainer(each))) throw invalid(name, 'a plain value, or a list of them', value);
  return all as Scalar[];
}

function countIn(args: ReadonlyMap<string, Json>, name: string): number | undefined {
  const value = args.get(name) ?? undefined;
  if (value === undefined || (typeof value === 'number' && Number.isInteger(value) && value >= 0)) return value;
  throw invalid(name, 'a whole number from 0', value);
}

export function narrowingOf(args: ReadonlyMap<string, Json>, type: TypeModel | undefined, maxDepth: number): Narrowing {
  const plain = [...args]
    .filter(([name]) => !OWN_ARGUMENTS.has(name))
    .map(([name, value]): Filter => comparison(keyOf(type, name), 'eq', scalarsIn(name, value)));
  const textsOf = (name: string): string[] => {
    const values = scalarsIn(name, args.get(name) ?? []);
    if (values.includes(null))
      throw new Problem('invalid_query', `The list in the argument ${name} must not hold null.`);
    return values.map(String).filter((text) => text !== '');
  };
  plain.push(...textsOf('_q').map((text): Filter => ({ kind: 'text', text })));

  const given = args.get('_where') ?? null;
  const where = withStoredKeys(
    typeof given === 'string' ? parseJson(given, { subject: '_where', maxDepth }) : given,
    type,
    true,
  );
  const hasWhere = where !== null && !(isObject(where) && Object.keys(where).length === 0);
  const sortKeys = textsOf('_sort')
    .flatMap((text) => text.split(','))
    .map((entry) => sortKeyOf(entry, false));
  return {
    hasFilters: hasWhere || plain.length > 0,
    filters: (hasField) => (hasWhere ? [...plain, ...parseWhere(where, hasField)] : plain),
    sort: sortKeys.map((key) => ({ ...key, field: storedPathOf(key.field, type) })),
    skip: countIn(args, '_skip') ?? 0,
    take: countIn(args, '_take') ?? Infinity,
  };
}
