import { getNullableType, GraphQLInputObjectType, type GraphQLInputType, GraphQLList } from 'graphql';
import { numberFromLiteral } from '../../../core/json/number.js';
import { isArray, isObject, type Json, objectFrom } from '../../../core/json/value.js';
import { BIG_NUMBER, isNumberText } from '../schema/big-number.js';

/**
 * Gives an input the form of its type, at every depth: one value for a list becomes a list of one.
 * graphql's own coercion would also round numbers, turn ids into text and drop new fields.
 * This one leaves those, and any value of another type, as they are. Validation judges them.
 */
export function coerceInput(value: Json, type: GraphQLInputType | undefined): Json {
  if (value === null || !type) return value;
  const nullable = getNullableType(type);
  if (nullable instanceof GraphQLList)
    return (isArray(value) ? value : [value]).map((element) => coerceInput(element, nullable.ofType));
  if (nullable instanceof GraphQLInputObjectType && isObject(value)) {
    const fields = nullable.getFields();
    return objectFrom(Object.entries(value).map(([name, inner]) => [name, coerceInput(inner, fields[name]?.type)]));
  }
  return nullable === BIG_NUMBER && isNumberText(value) ? numberFromLiteral(value) : value;
}
