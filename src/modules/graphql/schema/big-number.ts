import { GraphQLError, GraphQLScalarType } from 'graphql';

const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

/** A JavaScript client can send all the digits of a big number only as text. */
export function isNumberText(value: unknown): value is string {
  return typeof value === 'string' && JSON_NUMBER.test(value);
}

export const BIG_NUMBER = new GraphQLScalarType({
  name: 'BigNumber',
  description: 'A number past 32 bits, with all its digits.',
  parseValue(value) {
    if (typeof value === 'number' || isNumberText(value)) return value;
    throw new GraphQLError('BigNumber takes a number, or the text of one.');
  },
});
