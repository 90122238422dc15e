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
} from 'graphql';
import { toRoundedCopy } from '../../../core/json/from-js.js';
import { getField, type Json } from '../../../core/json/value.js';
import { coerceInput } from './coercion.js';
import { isNewInputField } from './validation.js';
import { evaluateValueNode, type Variables } from './selections.js';

function findValidationError(value: Json, type: GraphQLInputType): string | undefined {
  let validationError: string | undefined;
  // Only a copy is coerced, since coercion would round numbers and turn ids into text.
  coerceInputValue(toRoundedCopy(value), type, (path, _, error) => {
    if (!isNewInputField(error))
      validationError ??= `${path.length > 0 ? `At ${path.join('.')}: ` : ''}${error.message}`;
  });
  return validationError;
}

/** In non-strict mode, an unknown type accepts any value. The list wrappers around it still apply. */
function substituteType(node: TypeNode, schema: GraphQLSchema): GraphQLInputType {
  if (node.kind === Kind.NAMED_TYPE) return schema.getType('JSON') as GraphQLInputType;
  const inner = substituteType(node.type, schema);
  return node.kind === Kind.LIST_TYPE ? new GraphQLList(inner) : inner;
}

/** Checks and coerces the variables of an operation, and keeps their numbers exact. Throws a `GraphQLError`. */
export function coerceVariables(
  operation: OperationDefinitionNode,
  given: Json | undefined,
  schema: GraphQLSchema,
  isStrict: boolean,
): Variables {
  const variables = new Map<string, Json>();
  for (const node of operation.variableDefinitions ?? []) {
    const name = node.variable.name.value;
    const sent = getField(given, name);
    const value = sent === undefined && node.defaultValue ? evaluateValueNode(node.defaultValue, variables) : sent;
    const type = typeFromAST(schema, node.type) as GraphQLInputType | undefined;
    const isChecked = type && value !== undefined && (isStrict || !isInputObjectType(getNamedType(type)));
    const isMissing = node.type.kind === Kind.NON_NULL_TYPE && (value ?? null) === null;
    const validationError = isMissing ? 'It needs a value.' : isChecked && findValidationError(value, type);
    if (validationError)
      throw new GraphQLError(`The variable $${name} must be of the type ${print(node.type)}. ${validationError}`, {
        nodes: node,
      });
    if (value !== undefined) variables.set(name, coerceInput(value, type ?? substituteType(node.type, schema)));
  }
  return variables;
}
