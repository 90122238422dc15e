import { type DocumentNode, getOperationAST, GraphQLError, type GraphQLSchema, OperationTypeNode } from 'graphql';
import { LRUCache } from 'lru-cache';
import { Problem, quote } from '../../../core/errors.js';
import { isObject, type Json, type JsonObject } from '../../../core/json/value.js';
import type { Reader } from '../../../core/store/reader.js';
import type { Caller } from '../../../data/caller.js';
import type { DataService } from '../../../data/data.service.js';
import type { Log } from '../../../http/logging/log.js';
import { problemOf } from '../../../http/reply/problems.js';
import type { Settings } from '../../../settings/settings.js';
import { schemaOf } from '../schema/build-schema.js';
import { modelOf } from '../schema/infer-model.js';
import { Budget, tooCostly } from './budget.js';
import { depthOf } from './depth.js';
import { mutationOf } from './mutations.js';
import { Run } from './run.js';
import type { Selected } from './selections.js';
import { skeletonOf } from './skeleton.js';
import { type Findings, findingsOf, requireMutationName } from './validation.js';
import { variablesOf } from './variables.js';

export interface Order {
  readonly document: DocumentNode;
  readonly operationName: string | undefined;
  readonly variables: Json | undefined;
  readonly caller: Caller;
  /** Whether mutation results are flattened, as in the .NET server's responses. */
  readonly isFlat: boolean;
  readonly budget: Budget;
}

interface Outcome {
  readonly data?: JsonObject;
  readonly errors?: readonly GraphQLError[];
  readonly extensions?: { readonly warnings: readonly string[] };
}

/** Validation time is quadratic in a document's length. For shorter documents, a timeout is not worth its cost. */
const QUICK_DOCUMENT_LENGTH = 1000;
/** The only message that the `graphql` package gives when it has too many fields to compare. */
const GAVE_UP = 'Validation aborted.';
const FINDINGS_CACHE = {
  max: 1000,
  maxSize: 2_000_000,
  sizeCalculation: (_: Findings, key: string): number => key.length,
};
const NOT_FOUND = new Set(['item_not_found', 'resource_not_found']);

/** Flattens `{ addUsers: { users } }` to `{ users }`. A field stays nested if it has an alias or its keys clash. */
function flatten(entries: readonly (readonly [Selected, Json])[]): JsonObject {
  const flat = new Map<string, Json>();
  const aliases = new Set(entries.map(([{ alias }]) => alias));
  for (const [{ alias, name }, value] of entries) {
    const members = isObject(value)
      ? Object.entries(value)
      : typeof value === 'boolean'
        ? [['Result', value] as const]
        : undefined;
    const fits = alias === name && members?.every(([key]) => !flat.has(key) && !aliases.has(key));
    for (const [key, member] of fits ? members! : [[alias, value] as const]) flat.set(key, member);
  }
  return Object.fromEntries(flat);
}

/**
 * Validates and runs operations. It replaces the `graphql` package's executor, which cannot select fields that the
 * schema lacks and cannot keep all the digits of a number.
 */
export class Executor {
  /** Caches the validation results of valid documents for each schema, keyed by document signature. */
  readonly #findings = new WeakMap<GraphQLSchema, LRUCache<string, Findings>>();

  constructor(
    private readonly dataService: DataService,
    private readonly log: Log,
    private readonly settings: Settings,
  ) {}

  /** Runs a query or a mutation. Never rejects. */
  async execute(order: Order): Promise<Outcome> {
    try {
      const { document, caller, budget } = order;
      budget.spendTokens(document.tokenCount!);
      const reader = await this.dataService.read(caller);
      const run = this.prepare(order, reader);
      if (!(run instanceof Run)) return { errors: run };
      if (run.operation.operation === OperationTypeNode.QUERY)
        return { data: budget.measure(() => run.query(reader, budget)), ...this.#warningsOn(order, reader) };
      const slips: string[] = [];
      const outcome = await this.#mutate(run, order, slips);
      // Warnings use the data after the write, so that fields that the mutation created cause no warning.
      return { ...outcome, ...this.#warningsOn(order, await this.dataService.read(caller), slips) };
    } catch (error) {
      return { errors: [this.errorOf(error)] };
    }
  }

  /**
   * Returns the validation errors if the document is invalid. Throws if the operation cannot run for another reason.
   */
  prepare(
    { document, operationName, variables, budget }: Omit<Order, 'isFlat' | 'caller'>,
    reader: Reader,
  ): Run | readonly GraphQLError[] {
    const model = modelOf(reader.catalog);
    const schema = schemaOf(model);
    const { errors } = budget.measure(() => this.#check(document, schema, budget));
    if (errors.length > 0) return errors.map((error) => this.errorOf(error));
    const operation = getOperationAST(document, operationName);
    if (!operation) {
      throw new GraphQLError(
        operationName
          ? `No operation is named ${quote(operationName)}.`
          : 'operationName must name the operation to run.',
      );
    }
    const values = budget.measure(() => variablesOf(operation, variables, schema, this.settings.GraphQL.Strict));
    return new Run(document, operation, values, model, this.settings.Limits);
  }

  /** Every error carries a `code` and a `status`, as in REST. */
  errorOf(error: unknown, selected?: Selected): GraphQLError {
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
      : problemOf(error, this.log, 'A GraphQL operation');
    return new GraphQLError(message, {
      nodes: selected?.nodes,
      path: selected && [selected.alias],
      extensions: { code, status, ...(hint && { hint }), ...members },
    });
  }

  #check(document: DocumentNode, schema: GraphQLSchema, budget: Budget): Findings {
    const { GraphQL, Limits } = this.settings;
    const known = this.#findings.get(schema) ?? this.#findings.set(schema, new LRUCache(FINDINGS_CACHE)).get(schema)!;
    const skeleton = skeletonOf(document, GraphQL.Strict);
    const earlier = known.get(skeleton);
    if (earlier) return earlier;
    if (depthOf(document) > Limits.GraphQLDepth)
      throw tooCostly(`The selection is more than ${Limits.GraphQLDepth} levels deep.`, 'GraphQLDepth');
    const check = (): Findings => findingsOf(schema, document, GraphQL.Strict);
    const findings = (document.loc?.end ?? 0) < QUICK_DOCUMENT_LENGTH ? check() : budget.interruptAtDeadline(check);
    if (findings.errors.some(({ message }) => message === GAVE_UP)) {
      throw new Problem('query_too_costly', 'The document repeats its fields too often to be checked.');
    }
    if (findings.errors.length === 0) known.set(skeleton, findings);
    return findings;
  }

  #warningsOn(
    { document, budget }: Order,
    reader: Reader,
    others: readonly string[] = [],
  ): Pick<Outcome, 'extensions'> {
    const schema = schemaOf(modelOf(reader.catalog));
    // The time counts towards the batch. But the check has its own deadline, so that a saved write keeps its result.
    const own = new Budget(this.settings.Limits);
    const findings = budget.measure(() => own.measure(() => this.#check(document, schema, own)));
    const warnings = [...others, ...findings.warnings];
    return warnings.length > 0 ? { extensions: { warnings } } : {};
  }

  /** Each root field is a separate write. A failed write does not stop the next one. */
  async #mutate(run: Run, { caller, isFlat, budget }: Order, slips: string[]): Promise<Outcome> {
    for (const { nodes } of run.roots) requireMutationName(nodes[0]!);
    const entries: [Selected, Json][] = [];
    const errors: GraphQLError[] = [];
    for (const selected of run.roots) {
      const value = await this.#write(run, selected, caller, budget, slips).catch((error: unknown) => {
        errors.push(this.errorOf(error, selected));
        return null;
      });
      entries.push([selected, value]);
    }
    const data = isFlat ? flatten(entries) : Object.fromEntries(entries.map(([{ alias }, value]) => [alias, value]));
    return { data, ...(errors.length > 0 && { errors }) };
  }

  async #write(run: Run, selected: Selected, caller: Caller, budget: Budget, slips: string[]): Promise<Json> {
    if (selected.name === '__typename') return 'Mutation';
    this.dataService.requireWritable(caller);
    const before = await this.dataService.read(caller);
    const { verb, resource, operation, warning } = mutationOf(
      modelOf(before.catalog),
      selected.name,
      run.selections.argumentsOf(selected),
      run.model,
    );
    if (warning) slips.push(warning);
    const writing = this.dataService.write(caller, operation);
    if (verb === 'delete') {
      return writing.then(
        () => true,
        (error: unknown) => (error instanceof Problem && NOT_FOUND.has(error.code) ? false : Promise.reject(error)),
      );
    }
    const { value } = await writing;
    const after = await this.dataService.read(caller);
    try {
      return run.payload(selected, resource, value, after, budget);
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      throw new Problem(error.code, `The write is saved, but its result cannot be given. ${error.message}`, {
        hint: error.hint,
      });
    }
  }
}
