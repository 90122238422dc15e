import {
  type ASTNode,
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
import { matchesCollectionName } from './mutations.js';

export interface ValidationResult {
  readonly errors: readonly GraphQLError[];
  readonly warnings: readonly string[];
}

/** The maximum number of warnings in a response, or of errors in strict mode. */
const MAX_MESSAGES = 100;

/**
 * The schema is inferred from the data, so a correct query could fail these rules just because the data has changed.
 */
const DATA_DEPENDENT_RULES = new Set([
  FieldsOnCorrectTypeRule,
  KnownArgumentNamesRule,
  KnownTypeNamesRule,
  ScalarLeafsRule,
  ValuesOfCorrectTypeRule,
  VariablesInAllowedPositionRule,
]);
const DATA_INDEPENDENT_RULES = specifiedRules.filter((rule) => !DATA_DEPENDENT_RULES.has(rule));

/** Whether the error is about an unknown field in an item. That is allowed, because a write may add new fields. */
export function isNewInputFieldError({ message }: GraphQLError): boolean {
  return /^Field "[^]*" is not defined by type "\w+FieldsInput"/.test(message);
}

function reportError(context: ValidationContext, message: string, node: ASTNode): void {
  context.reportError(new GraphQLError(message, { nodes: node }));
}

function describeUnknownName(prefix: string, name: string, validNames: readonly string[]): string {
  const nearest = findClosestName(name, validNames)?.name;
  return `${prefix} ${quote(name)}.${nearest === undefined ? '' : ` The nearest is ${quote(nearest)}.`}`;
}

/**
 * Adds two checks in strict mode. A string needs quotes: GraphQL parses a bare word as an enum value, and the data's
 * types have no enums. An operation needs its root type, such as `Mutation`, which a schema without collections lacks.
 */
function strictRule(context: ValidationContext): ASTVisitor {
  return {
    EnumValue: (node) => reportError(context, `Write the text ${quote(node.value)} in quotes.`, node),
    OperationDefinition(node) {
      if (!context.getSchema().getRootType(node.operation))
        reportError(context, 'There is no collection to change.', node);
    },
  };
}

/**
 * Replaces `DATA_DEPENDENT_RULES` in non-strict mode. An unknown field, argument or type is only a warning if a later
 * change to the data could add it.
 */
function nonStrictRule(context: ValidationContext, warnings: Set<string>): ASTVisitor {
  const schema = context.getSchema();
  const warn = (prefix: string, name: string, listValidNames: () => string[]): void => {
    if (warnings.size < MAX_MESSAGES) warnings.add(describeUnknownName(prefix, name, listValidNames()));
  };

  function reportUnknownField(node: FieldNode, parent: GraphQLCompositeType): void {
    const name = node.name.value;
    const listFields = (): string[] => (isObjectType(parent) ? Object.keys(parent.getFields()) : []);
    const isDataIndependent =
      name.startsWith('__') || isIntrospectionType(parent) || ['Subscription', 'Change'].includes(parent.name);
    // The mutation `addUsers` has the suffix `Users`, and returns the type `AddUsersPayload`. Any field that matches
    // the suffix selects the written item, even if the payload type spells it differently, so it gets no warning.
    const mutationSuffix = /^[A-Z][a-z]+(.+)Payload$/.exec(parent.name)?.[1];
    const isPayloadItem = mutationSuffix && matchesCollectionName(mutationSuffix, name);
    if (isDataIndependent)
      reportError(context, describeUnknownName(`${parent.name} has no field`, name, listFields()), node);
    else if (parent.name === 'Query') warn('The data has no collection', name, listFields);
    else if (parent.name !== 'Mutation' && !isPayloadItem) warn(`${parent.name} has no field`, name, listFields);
  }

  return {
    Field(node) {
      const parent = context.getParentType();
      const type = getNamedType(context.getFieldDef()?.type);
      if (!type) {
        if (parent) reportUnknownField(node, parent);
      } else if (node.selectionSet && isSpecifiedScalarType(type)) {
        reportError(context, `${quote(node.name.value)} is of the type ${type.name}, so it has no fields.`, node);
      } else if (!node.selectionSet && isObjectType(type) && isIntrospectionType(type)) {
        reportError(context, `${quote(node.name.value)} needs a selection of fields.`, node);
      }
    },
    Argument(node) {
      const directive = context.getDirective();
      const owner = directive ?? context.getFieldDef();
      if (!owner || context.getArgument()) return;
      const name = node.name.value;
      const listArguments = (): string[] => owner.args.map((argument) => argument.name);
      const parentName = context.getParentType()?.name;
      const isDataIndependent =
        directive || owner.name.startsWith('__') || parentName === 'Mutation' || parentName === 'Subscription';
      if (isDataIndependent)
        reportError(context, describeUnknownName('There is no argument', name, listArguments()), node);
      else warn(`${owner.name} has no argument`, name, listArguments);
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
    return { errors: errors.filter((error) => !isNewInputFieldError(error)).slice(0, MAX_MESSAGES), warnings: [] };
  }
  const warnings = new Set<string>();
  return {
    errors: validate(schema, document, [...DATA_INDEPENDENT_RULES, (context) => nonStrictRule(context, warnings)]),
    warnings: [...warnings],
  };
}
