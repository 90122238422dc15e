import { getNullableType, GraphQLInputObjectType, type GraphQLInputType, GraphQLList } from 'graphql';
import { numberFromLiteral } from '../../../core/json/number.js';
import { isArray, isObject, type Json, buildObject } from '../../../core/json/value.js';
import { BIG_NUMBER, isNumberText } from '../schema/big-number.js';

/**
 * Coerces an input to its type, at every depth. For example, a single value for a list becomes a list of one. Unlike
 * the `graphql` package's coercion, this function does not round numbers, turn ids into strings or drop unknown fields.
 * A value of the wrong type is left for validation to check.
 */
export function coerceInput(value: Json, type: GraphQLInputType | undefined): Json {
  if (value === null || !type) return value;
  const nullable = getNullableType(type);
  if (nullable instanceof GraphQLList)
    return (isArray(value) ? value : [value]).map((element) => coerceInput(element, nullable.ofType));
  if (nullable instanceof GraphQLInputObjectType && isObject(value)) {
    const fields = nullable.getFields();
    return buildObject(Object.entries(value).map(([name, inner]) => [name, coerceInput(inner, fields[name]?.type)]));
  }
  return nullable === BIG_NUMBER && isNumberText(value) ? numberFromLiteral(value) : value;
}
