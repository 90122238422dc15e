import { Problem } from '../../core/errors.js';
import type { Json } from '../../core/json/value.js';
import type { Settings } from '../../settings/settings.js';
import { Budget, tooCostlyError } from './execution/budget.js';
import type { GraphqlBatch, GraphqlRequest } from './graphql-request.js';
import { buildErrorResponse, type GraphqlResponse } from './graphql-response.js';

/** Runs the operations in order, so that each one sees the writes of the earlier ones. */
export async function runBatch(
  { operations, parseOperation }: GraphqlBatch,
  limits: Settings['Limits'],
  run: (request: GraphqlRequest, budget: Budget) => Promise<GraphqlResponse>,
): Promise<GraphqlResponse> {
  if (operations.length === 0) throw new Problem('invalid_graphql', 'The batch has no operation.');
  if (operations.length > limits.GraphQLOperations)
    throw tooCostlyError(`The batch has more than ${limits.GraphQLOperations} operations.`, 'GraphQLOperations');
  const budget = new Budget(limits, 'batch');
  const results: Json[] = [];
  for (const operation of operations) {
    try {
      budget.requireWithinLimits();
      results.push((await run(parseOperation(operation), budget)).body);
    } catch (error) {
      results.push(buildErrorResponse(error).body);
    }
  }

  // The status is always 200. Otherwise a client may fail the whole batch because one operation failed.
  return { status: 200, body: results };
}
