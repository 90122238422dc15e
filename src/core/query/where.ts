import { Problem, quote } from '../errors.js';
import { describeKind, isArray, isContainer, isObject, type Json, type Scalar } from '../json/value.js';
import { comparison, type Filter, type HasField, type Operator, operatorNamed, OPERATORS } from './query.js';

function malformed(detail: string): Problem {
  return new Problem('invalid_query', `In _where, ${detail}.`, {
    hint: `It reads like {"or":[{"views":{"gt":100}},{"author":{"name":{"eq":"Ada"}}}]}, with ${OPERATORS.join(', ')}.`,
  });
}

function isScalar(value: Json): value is Scalar {
  return !isContainer(value);
}

function compare(field: string, operator: Operator, operand: Json): Filter {
  if (isScalar(operand)) return comparison(field, operator, [operand]);
  // Array elements are complete values, so they are not split at commas.
  if (operator === 'in' && isArray(operand) && operand.every(isScalar)) return comparison(field, 'eq', operand);
  throw malformed(`"${operator}" on ${quote(field)} cannot take ${describeKind(operand)}`);
}

/** Parses a `_where` value into filters. For a nested condition, `field` is the dotted path of its parent. */
export function parseWhere(where: Json, hasField: HasField, field?: string): Filter[] {
  if (!isObject(where)) throw malformed(`a condition must be an object, not ${describeKind(where)}`);
  return Object.entries(where).flatMap(([key, value]): Filter[] => {
    const inner = field === undefined ? key : `${field}.${key}`;
    if ((key === 'and' || key === 'or') && (isArray(value) || !hasField(inner))) {
      if (!isArray(value)) throw malformed(`"${key}" takes an array of conditions`);
      const branches = value.map((branch) => parseWhere(branch, hasField, field));
      return key === 'and'
        ? branches.flat()
        : [{ kind: 'or', filters: branches.map((filters) => ({ kind: 'and', filters })) }];
    }
    const operator = operatorNamed(key);
    if (field !== undefined && operator && !(isObject(value) && hasField(inner)))
      return [compare(field, operator, value)];
    if (isObject(value)) return parseWhere(value, hasField, inner);
    if (field !== undefined && hasField(field) && !hasField(inner)) {
      throw malformed(`${quote(key)} is neither an operator nor a field of ${quote(field)}`);
    }
    return [compare(inner, 'eq', value)];
  });
}
