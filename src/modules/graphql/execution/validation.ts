import {
  type ASTVisitor,
  type DocumentNode,
  type FieldNode,
  FieldsOnCorrectTypeRule,
  getNamedType,
  GraphQLError,
  type GraphQLCompositeType,
  type GraphQLSchema,
  isIntrospectionType,
  isObjectType,
  isSpecifiedScalarType,
  KnownArgumentNamesRule,
  KnownTypeNamesRule,
  ScalarLeafsRule,
  specifiedRules,
  validate,
  type ValidationContext,
  ValuesOfCorrectTypeRule,
  VariablesInAllowedPositionRule,
} from 'graphql';
import { quote } from '../../../core/errors.js';
import { findClosestName } from '../../../core/suggest.js';
import { parseMutationName, VERBS } from '../schema/model.js';
import { matchesCollectionName } from './mutations.js';

export interface ValidationResult {
  readonly errors: readonly GraphQLError[];
  readonly warnings: readonly string[];
}

const MAX_WARNINGS = 100;

/** A correct query could fail these rules just because the data has changed. */
const DATA_RULES = new Set([
  FieldsOnCorrectTypeRule,
  KnownArgumentNamesRule,
  KnownTypeNamesRule,
  ScalarLeafsRule,
  ValuesOfCorrectTypeRule,
  VariablesInAllowedPositionRule,
]);
const DATA_INDEPENDENT_RULES = specifiedRules.filter((rule) => !DATA_RULES.has(rule));

/** Whether the error is about an unknown field in an item. That is allowed, because a write may add new fields. */
export function isNewInputField({ message }: GraphQLError): boolean {
  return /^Field "[^]*" is not defined by type "\w+FieldsInput"/.test(message);
}

function createErrorReporter(context: ValidationContext): (message: string, nodes: GraphQLError['nodes']) => void {
  return (message, nodes) => context.reportError(new GraphQLError(message, { nodes }));
}

function strictRule(context: ValidationContext): ASTVisitor {
  const reportError = createErrorReporter(context);
  return {
    EnumValue: (node) => reportError(`Write the text ${quote(node.value)} in quotes.`, [node]),
    OperationDefinition(node) {
      if (!context.getSchema().getRootType(node.operation)) reportError('There is no collection to change.', [node]);
    },
  };
}

/** Replaces `DATA_RULES` in non-strict mode. A name that the data may gain later is a warning, not an error. */
function nonStrictRule(context: ValidationContext, warnings: Set<string>): ASTVisitor {
  const reportError = createErrorReporter(context);
  const schema = context.getSchema();
  const describe = (what: string, name: string, known: readonly string[]): string => {
    const best = findClosestName(name, known)?.name;
    return `${what} ${quote(name)}.${best === undefined ? '' : ` The nearest is ${quote(best)}.`}`;
  };
  const warn = (what: string, name: string, known: () => string[]): void => {
    if (warnings.size < MAX_WARNINGS) warnings.add(describe(what, name, known()));
  };

  function reportUnknownField(node: FieldNode, parent: GraphQLCompositeType): void {
    const name = node.name.value;
    const known = (): string[] => (isObjectType(parent) ? Object.keys(parent.getFields()) : []);
    const isFixed =
      name.startsWith('__') || isIntrospectionType(parent) || ['Subscription', 'Change'].includes(parent.name);
    const payloadSuffix = /^[A-Z][a-z]+(.+)Payload$/.exec(parent.name)?.[1];
    if (isFixed) reportError(describe(`${parent.name} has no field`, name, known()), [node]);
    else if (parent.name === 'Query') warn('The data has no collection', name, known);
    else if (parent.name !== 'Mutation' && !(payloadSuffix && matchesCollectionName(payloadSuffix, name)))
      warn(`${parent.name} has no field`, name, known);
  }

  return {
    Field(node) {
      const [parent, definition] = [context.getParentType(), context.getFieldDef()];
      if (parent && !definition) reportUnknownField(node, parent);
      const type = definition && getNamedType(definition.type);
      if (type && node.selectionSet && isSpecifiedScalarType(type))
        reportError(`${quote(node.name.value)} is of the type ${type.name}, so it has no fields.`, [node]);
      if (type && !node.selectionSet && isObjectType(type) && isIntrospectionType(type))
        reportError(`${quote(node.name.value)} needs a selection of fields.`, [node]);
    },
    Argument(node) {
      const [field, directive] = [context.getFieldDef(), context.getDirective()];
      if (context.getArgument() || !(field ?? directive)) return;
      const known = (): string[] => (directive ?? field)!.args.map(({ name }) => name);
      const isFixed =
        directive ||
        field!.name.startsWith('__') ||
        ['Mutation', 'Subscription'].includes(context.getParentType()!.name);
      if (isFixed) reportError(describe('There is no argument', node.name.value, known()), [node]);
      else warn(`${field!.name} has no argument`, node.name.value, known);
    },
    NamedType({ name }) {
      if (!schema.getType(name.value))
        warn('The schema has no type', name.value, () => Object.keys(schema.getTypeMap()));
    },
  };
}

export function validateDocument(schema: GraphQLSchema, document: DocumentNode, isStrict: boolean): ValidationResult {
  if (isStrict) {
    const errors = validate(schema, document, [...specifiedRules, strictRule], { maxErrors: Infinity });
    return { errors: errors.filter((error) => !isNewInputField(error)).slice(0, MAX_WARNINGS), warnings: [] };
  }
  const warnings = new Set<string>();
  return {
    errors: validate(schema, document, [...DATA_INDEPENDENT_RULES, (context) => nonStrictRule(context, warnings)]),
    warnings: [...warnings],
  };
}

/**
 * Throws a `GraphQLError` for an invalid mutation name. This is separate from validation, because a store with no
 * collection has no `Mutation` type.
 */
export function requireMutationName(node: FieldNode): void {
  if (node.name.value === '__typename' || parseMutationName(node.name.value)) return;
  const message = `There is no mutation ${quote(node.name.value)}. Each is one of ${VERBS.join(', ')}, and then a collection, as in addUsers.`;
  throw new GraphQLError(message, { nodes: node });
}
