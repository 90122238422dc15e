import { type DocumentNode, getOperationAST, GraphQLError, type GraphQLSchema, OperationTypeNode } from 'graphql';
import { LRUCache } from 'lru-cache';
import { Problem, quote } from '../../../core/errors.js';
import { isObject, type Json, type JsonObject } from '../../../core/json/value.js';
import type { Reader } from '../../../core/store/reader.js';
import type { Caller } from '../../../data/caller.js';
import type { DataService } from '../../../data/data.service.js';
import type { Log } from '../../../http/logging/log.js';
import { errorToProblem } from '../../../http/reply/problems.js';
import type { Settings } from '../../../settings/settings.js';
import { getGraphqlSchema } from '../schema/build-schema.js';
import { getGraphqlModel } from '../schema/infer-model.js';
import { memoize } from '../schema/memoize.js';
import { Budget, tooCostlyError } from './budget.js';
import { measureDepth } from './depth.js';
import { parseMutation, parseMutationName } from './mutations.js';
import { PreparedOperation } from './prepared-operation.js';
import type { SelectedField } from './selections.js';
import { buildDocumentSignature } from './document-signature.js';
import { type ValidationResult, validateDocument } from './validation.js';
import { coerceVariables } from './variables.js';

export interface ExecutionRequest {
  readonly document: DocumentNode;
  readonly operationName: string | undefined;
  readonly variables: Json | undefined;
  readonly caller: Caller;
  /** Whether `{ addUsers: { users } }` is returned as `{ users }`, as in the .NET server's responses. */
  readonly flattensMutations: boolean;
  readonly budget: Budget;
}

interface ExecutionOutcome {
  readonly data?: JsonObject;
  readonly errors?: readonly GraphQLError[];
  readonly extensions?: { readonly warnings: readonly string[] };
}

/**
 * A document with fewer characters is validated without a timeout, which would cost more than it saves. A longer one
 * needs the timeout, because validation time is quadratic in the length.
 */
const MIN_LENGTH_FOR_TIMEOUT = 1000;
/** The `graphql` package stops validating if it has too many fields to compare. Only this message reveals that. */
const VALIDATION_ABORTED_MESSAGE = 'Validation aborted.';
const VALIDATION_CACHE_OPTIONS = {
  max: 1000,
  maxSize: 2_000_000,
  sizeCalculation: (_: ValidationResult, key: string): number => key.length,
};
const NOT_FOUND_CODES = new Set(['item_not_found', 'resource_not_found']);

/**
 * Flattens `{ addUsers: { users } }` to `{ users }`, and `{ deleteUsers: true }` to `{ Result: true }`. A field stays
 * nested if it has an alias or its keys clash.
 */
function flattenMutationResults(results: ReadonlyMap<SelectedField, Json>): JsonObject {
  const flat = new Map<string, Json>();
  const aliases = new Set([...results.keys()].map(({ alias }) => alias));
  const isUnused = (key: string): boolean => !flat.has(key) && !aliases.has(key);
  for (const [{ alias, name }, value] of results) {
    const payload = typeof value === 'boolean' ? { Result: value } : value;
    if (alias === name && isObject(payload) && Object.keys(payload).every(isUnused)) {
      for (const [key, member] of Object.entries(payload)) flat.set(key, member);
    } else {
      flat.set(alias, value);
    }
  }
  return Object.fromEntries(flat);
}

/**
 * Validates and runs operations. It uses graphql-js's `execute` only for introspection, for these reasons:
 *
 * - `execute` omits fields and arguments that the schema lacks, and cannot select inside a value of mixed types.
 * - It rounds big numbers, turns ids into text, and rejects new fields in an input.
 * - A resolver cannot drop its parent, which a nested filter must do before the parents are paged.
 * - It carries on after a resolver throws, but an exceeded limit must stop the whole query.
 *
 * Working around these takes more code than `execute` replaces, and makes long lists slower.
 */
export class Executor {
  /** Caches the validation results of valid documents for each schema, keyed by document signature. */
  readonly #getValidationCache = memoize(() => new LRUCache(VALIDATION_CACHE_OPTIONS));

  constructor(
    private readonly dataService: DataService,
    private readonly log: Log,
    private readonly settings: Settings,
  ) {}

  /** Runs a query or a mutation. Never rejects. */
  async execute(request: ExecutionRequest): Promise<ExecutionOutcome> {
    try {
      const { document, caller, budget } = request;
      budget.spendTokens(document.tokenCount!);
      const reader = await this.dataService.read(caller);
      const prepared = this.prepare(request, reader);
      if (!(prepared instanceof PreparedOperation)) return { errors: prepared };
      if (prepared.operation.operation === OperationTypeNode.QUERY)
        return {
          data: budget.runTimed(() => prepared.runQuery(reader, budget)),
          ...this.#collectWarnings(request, reader),
        };
      return await this.#mutate(prepared, request);
    } catch (error) {
      return { errors: [this.toGraphqlError(error)] };
    }
  }

  /**
   * Validates the document, and coerces the variables of its operation. Returns the validation errors if the document
   * is invalid. Throws if the operation cannot run for another reason.
   */
  prepare(
    { document, operationName, variables, budget }: Omit<ExecutionRequest, 'flattensMutations' | 'caller'>,
    reader: Reader,
  ): PreparedOperation | readonly GraphQLError[] {
    const model = getGraphqlModel(reader.catalog);
    const schema = getGraphqlSchema(model);
    const { errors } = budget.runTimed(() => this.#validate(document, schema, budget));
    if (errors.length > 0) return errors.map((error) => this.toGraphqlError(error));
    const operation = getOperationAST(document, operationName);
    if (!operation) {
      throw new GraphQLError(
        operationName
          ? `No operation is named ${quote(operationName)}.`
          : 'operationName must name the operation to run.',
      );
    }
    const values = budget.runTimed(() => coerceVariables(operation, variables, schema, this.settings.GraphQL.Strict));
    return new PreparedOperation(document, operation, values, model, this.settings.Limits);
  }

  /** Converts any error to a `GraphQLError` whose extensions have the same `code` and `status` as a REST error. */
  toGraphqlError(error: unknown, selected?: SelectedField): GraphQLError {
    if (error instanceof GraphQLError) {
      return new GraphQLError(error.message, {
        nodes: error.nodes,
        source: error.source,
        positions: error.positions,
        path: selected && [selected.alias],
        extensions: { code: 'invalid_graphql', status: 400 },
      });
    }
    const isTooDeep = error instanceof RangeError && error.message.includes('call stack');
    const { message, code, status, hint, members } = isTooDeep
      ? new Problem('too_deep', 'The document is nested too deeply.')
      : errorToProblem(error, this.log, 'A GraphQL operation');
    return new GraphQLError(message, {
      nodes: selected?.nodes,
      path: selected && [selected.alias],
      extensions: { code, status, ...(hint && { hint }), ...members },
    });
  }

  #validate(document: DocumentNode, schema: GraphQLSchema, budget: Budget): ValidationResult {
    const { GraphQL, Limits } = this.settings;
    const cache = this.#getValidationCache(schema);
    const signature = buildDocumentSignature(document, GraphQL.Strict);
    const cached = cache.get(signature);
    if (cached) return cached;
    if (measureDepth(document) > Limits.GraphQLDepth)
      throw tooCostlyError(`The selection is more than ${Limits.GraphQLDepth} levels deep.`, 'GraphQLDepth');
    const check = (): ValidationResult => validateDocument(schema, document, GraphQL.Strict);
    const validation = (document.loc?.end ?? 0) < MIN_LENGTH_FOR_TIMEOUT ? check() : budget.interruptAtDeadline(check);
    if (validation.errors.some(({ message }) => message === VALIDATION_ABORTED_MESSAGE)) {
      throw new Problem('query_too_costly', 'The document repeats its fields too often to be checked.');
    }
    if (validation.errors.length === 0) cache.set(signature, validation);
    return validation;
  }

  #collectWarnings(
    { document, budget }: ExecutionRequest,
    reader: Reader,
    typoWarnings: readonly string[] = [],
  ): Pick<ExecutionOutcome, 'extensions'> {
    const schema = getGraphqlSchema(getGraphqlModel(reader.catalog));
    // Warnings come from validating the document again. That time counts towards the limit of the batch (the operations
    // of one HTTP request). But it has a separate deadline, so that a batch that is out of time still returns the
    // result of a write that is already saved.
    const warningsBudget = new Budget(this.settings.Limits);
    const validate = (): ValidationResult => this.#validate(document, schema, warningsBudget);
    const warnings = [...typoWarnings, ...budget.runTimed(() => warningsBudget.runTimed(validate)).warnings];
    return warnings.length > 0 ? { extensions: { warnings } } : {};
  }

  /** Each root field is a separate write. A failed write does not stop the next one. */
  async #mutate(prepared: PreparedOperation, request: ExecutionRequest): Promise<ExecutionOutcome> {
    // `parseMutationName` throws for an invalid name, which fails the whole operation before anything is written.
    for (const selected of prepared.rootFields) if (selected.name !== '__typename') parseMutationName(selected);
    const results = new Map<SelectedField, Json>();
    const errors: GraphQLError[] = [];
    const typoWarnings: string[] = [];
    for (const selected of prepared.rootFields) {
      try {
        results.set(selected, await this.#write(prepared, selected, request, typoWarnings));
      } catch (error) {
        results.set(selected, null);
        errors.push(this.toGraphqlError(error, selected));
      }
    }
    return {
      data: request.flattensMutations
        ? flattenMutationResults(results)
        : Object.fromEntries([...results].map(([{ alias }, value]) => [alias, value])),
      ...(errors.length > 0 && { errors }),
      // Warnings use the data after the write, so that fields that the mutation created cause no warning.
      ...this.#collectWarnings(request, await this.dataService.read(request.caller), typoWarnings),
    };
  }

  async #write(
    prepared: PreparedOperation,
    selected: SelectedField,
    { caller, budget }: ExecutionRequest,
    typoWarnings: string[],
  ): Promise<Json> {
    if (selected.name === '__typename') return 'Mutation';
    this.dataService.requireWritable(caller);
    const model = getGraphqlModel((await this.dataService.read(caller)).catalog);
    const mutation = parseMutation(selected, prepared.selections.getArguments(selected), model, prepared.model);
    if (mutation.warning) typoWarnings.push(mutation.warning);
    const writing = this.dataService.write(caller, mutation.operation);
    if (mutation.verb === 'delete') {
      return writing.then(
        () => true,
        (error: unknown) =>
          error instanceof Problem && NOT_FOUND_CODES.has(error.code) ? false : Promise.reject(error),
      );
    }
    const { value } = await writing;
    const reader = await this.dataService.read(caller);
    try {
      return prepared.buildPayload(selected, mutation, value, reader, budget);
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      throw new Problem(error.code, `The write is saved, but its result cannot be given. ${error.message}`, {
        hint: error.hint,
      });
    }
  }
}
