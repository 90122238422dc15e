import { Problem, quote } from '../errors.js';
import { describeKind, isArray, isContainer, isObject, type Json, type Scalar } from '../json/value.js';
import { buildComparison, type Filter, type HasField, type Operator, findOperator, OPERATORS } from './query.js';

function createInvalidWhereError(detail: string): Problem {
  return new Problem('invalid_query', `In _where, ${detail}.`, {
    hint: `It reads like {"or":[{"views":{"gt":100}},{"author":{"name":{"eq":"Ada"}}}]}, with ${OPERATORS.join(', ')}.`,
  });
}

function isScalar(value: Json): value is Scalar {
  return !isContainer(value);
}

function parseComparison(field: string, operator: Operator, operand: Json): Filter {
  if (isScalar(operand)) return buildComparison(field, operator, [operand]);
  // `eq` with several operands matches any of them. Unlike `in`, it does not split an element such as "a,b" at commas.
  if (operator === 'in' && isArray(operand) && operand.every(isScalar)) return buildComparison(field, 'eq', operand);
  throw createInvalidWhereError(`"${operator}" on ${quote(field)} cannot take ${describeKind(operand)}`);
}

/** Parses a `_where` value into filters. For a nested condition, `field` is the dotted path of its parent. */
export function parseWhere(where: Json, hasField: HasField, field?: string): Filter[] {
  if (!isObject(where)) throw createInvalidWhereError(`a condition must be an object, not ${describeKind(where)}`);
  return Object.entries(where).flatMap(([key, value]): Filter[] => {
    const keyPath = field === undefined ? key : `${field}.${key}`;
    // Items may have a field with the name of an operator, such as `or` or `in`, so `hasField` helps to decide.
    if ((key === 'and' || key === 'or') && (isArray(value) || !hasField(keyPath))) {
      if (!isArray(value)) throw createInvalidWhereError(`"${key}" takes an array of conditions`);
      const branches = value.map((branch) => parseWhere(branch, hasField, field));
      return key === 'and'
        ? branches.flat()
        : [{ kind: 'or', filters: branches.map((filters) => ({ kind: 'and', filters })) }];
    }
    const operator = findOperator(key);
    if (field !== undefined && operator && !(isObject(value) && hasField(keyPath)))
      return [parseComparison(field, operator, value)];
    if (isObject(value)) return parseWhere(value, hasField, keyPath);
    if (field !== undefined && hasField(field) && !hasField(keyPath)) {
      throw createInvalidWhereError(`${quote(key)} is neither an operator nor a field of ${quote(field)}`);
    }
    return [parseComparison(keyPath, 'eq', value)];
  });
}
