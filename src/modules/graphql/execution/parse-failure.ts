import type { Settings } from '../../../settings/settings.js';
import { tooCostlyError } from './budget.js';

/** The `graphql` parser reports an exceeded limit like a syntax error. This converts it to `query_too_costly`. */
export function convertParserLimitError(error: Error, { GraphQLTokens, GraphQLDepth }: Settings['Limits']): Error {
  if (error.message.endsWith('Parsing aborted.'))
    return tooCostlyError(`The document has more than ${GraphQLTokens} tokens.`, 'GraphQLTokens');
  if (error.message.includes('call stack'))
    return tooCostlyError(`The document is more than ${GraphQLDepth} levels deep.`, 'GraphQLDepth');
  return error;
}
