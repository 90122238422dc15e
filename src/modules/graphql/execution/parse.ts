import type { Settings } from '../../../settings/settings.js';
import { tooCostly } from './budget.js';

/** graphql's parser reports its limits as it does bad syntax. */
export function explainParseFailure(error: Error, { GraphQLTokens, GraphQLDepth }: Settings['Limits']): Error {
  if (error.message.endsWith('Parsing aborted.'))
    return tooCostly(`The document has more than ${GraphQLTokens} tokens.`, 'GraphQLTokens');
  if (error.message.includes('call stack'))
    return tooCostly(`The document is more than ${GraphQLDepth} levels deep.`, 'GraphQLDepth');
  return error;
}
