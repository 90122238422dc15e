import type { Settings } from '../../../settings/settings.js';
import { tooCostlyError } from './budget.js';

/**
 * The `graphql` parser reports too many tokens as a syntax error, and overflows the call stack on a very deep document.
 * This converts both errors to `query_too_costly`, and returns any other error unchanged.
 */
export function convertParserLimitError(error: Error, { GraphQLTokens, GraphQLDepth }: Settings['Limits']): Error {
  if (error.message.endsWith('Parsing aborted.'))
    return tooCostlyError(`The document has more than ${GraphQLTokens} tokens.`, 'GraphQLTokens');
  if (error.message.includes('call stack'))
    return tooCostlyError(`The document is more than ${GraphQLDepth} levels deep.`, 'GraphQLDepth');
  return error;
}
