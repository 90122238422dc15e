import {
  coerceInputValue,
  getNamedType,
  GraphQLError,
  type GraphQLInputType,
  GraphQLList,
  type GraphQLSchema,
  isInputObjectType,
  Kind,
  type OperationDefinitionNode,
  print,
  typeFromAST,
  type TypeNode,
  type VariableDefinitionNode,
} from 'graphql';
import { toRoundedCopy } from '../../../core/json/from-js.js';
import { getField, type Json } from '../../../core/json/value.js';
import { coerceInput } from './coercion.js';
import { isNewInputFieldError } from './validation.js';
import { evaluateValueNode, type Variables } from './selections.js';

function invalidVariableError(node: VariableDefinitionNode, detail: string): GraphQLError {
  const message = `The variable $${node.variable.name.value} must be of the type ${print(node.type)}. ${detail}`;
  return new GraphQLError(message, { nodes: node });
}

function requireType(node: VariableDefinitionNode, value: Json, type: GraphQLInputType): void {
  let firstFailure: string | undefined;
  // graphql-js's coercion serves only as a check. Its result is unused, as it rounds numbers and turns ids into text.
  coerceInputValue(toRoundedCopy(value), type, (path, _, error) => {
    // An item may have a field that its input type lacks, because a write may add new fields.
    if (!isNewInputFieldError(error))
      firstFailure ??= `${path.length > 0 ? `At ${path.join('.')}: ` : ''}${error.message}`;
  });
  if (firstFailure) throw invalidVariableError(node, firstFailure);
}

/**
 * Replaces a type that the schema lacks with `JSON`, so that it accepts any value in non-strict mode. List wrappers are
 * kept: `[Unknown]` becomes `[JSON]`.
 */
function replaceWithJsonType(node: TypeNode, schema: GraphQLSchema): GraphQLInputType {
  if (node.kind === Kind.NAMED_TYPE) return schema.getType('JSON') as GraphQLInputType;
  const inner = replaceWithJsonType(node.type, schema);
  return node.kind === Kind.LIST_TYPE ? new GraphQLList(inner) : inner;
}

/** Checks and coerces the variables of an operation, and keeps their numbers exact. Throws a `GraphQLError`. */
export function coerceVariables(
  operation: OperationDefinitionNode,
  sentVariables: Json | undefined,
  schema: GraphQLSchema,
  isStrict: boolean,
): Variables {
  const variables = new Map<string, Json>();
  for (const node of operation.variableDefinitions ?? []) {
    const name = node.variable.name.value;
    const sentValue = getField(sentVariables, name);
    const value =
      sentValue === undefined && node.defaultValue ? evaluateValueNode(node.defaultValue, variables) : sentValue;
    const type = typeFromAST(schema, node.type) as GraphQLInputType | undefined;
    if (node.type.kind === Kind.NON_NULL_TYPE && (value === undefined || value === null))
      throw invalidVariableError(node, 'It needs a value.');
    if (value === undefined) continue;
    // In non-strict mode, an input object is not checked, because a write may change the types of its fields.
    if (type && (isStrict || !isInputObjectType(getNamedType(type)))) requireType(node, value, type);
    variables.set(name, coerceInput(value, type ?? replaceWithJsonType(node.type, schema)));
  }
  return variables;
}
