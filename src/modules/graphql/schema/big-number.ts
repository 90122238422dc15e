import { GraphQLError, GraphQLScalarType } from 'graphql';

const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

/** Whether the value is a number in a string. A JavaScript client has no other way to send an exact big number. */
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
