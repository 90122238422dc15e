import {
  coerceInputValue,
  getNamedType,
  GraphQLError,
  type GraphQLInputType,
  type GraphQLSchema,
  isInputObjectType,
  Kind,
  type OperationDefinitionNode,
  print,
  typeFromAST,
} from 'graphql';
import { roundedCopyOf } from '../../core/json/from-js.js';
import { fieldOf, isArray, type Json } from '../../core/json/value.js';
import { isNewInputField } from './validation.js';
import { valueOf, type Variables } from './selections.js';

function flawOf(value: Json, type: GraphQLInputType): string | undefined {
  let flaw: string | undefined;
  // Only a copy is coerced, since coercion would round numbers and turn ids into text.
  coerceInputValue(roundedCopyOf(value), type, (path, _, error) => {
    if (!isNewInputField(error)) flaw ??= `${path.length > 0 ? `At ${path.join('.')}: ` : ''}${error.message}`;
  });
  return flaw;
}

/** Checks the variables of an operation, and keeps their values exactly. Throws a `GraphQLError`. */
export function variablesOf(
  operation: OperationDefinitionNode,
  given: Json | undefined,
  schema: GraphQLSchema,
  isStrict: boolean,
): Variables {
  const variables = new Map<string, Json>();
  for (const node of operation.variableDefinitions ?? []) {
    const name = node.variable.name.value;
    const sent = fieldOf(given, name);
    const value = sent === undefined && node.defaultValue ? valueOf(node.defaultValue, variables) : sent;
    const type = typeFromAST(schema, node.type) as GraphQLInputType | undefined;
    const isChecked = type && value !== undefined && (isStrict || !isInputObjectType(getNamedType(type)));
    const isMissing = node.type.kind === Kind.NON_NULL_TYPE && (value ?? null) === null;
    const flaw = isMissing ? 'It needs a value.' : isChecked && flawOf(value, type);
    if (flaw)
      throw new GraphQLError(`The variable $${name} must be of the type ${print(node.type)}. ${flaw}`, { nodes: node });

    const isList = (node.type.kind === Kind.NON_NULL_TYPE ? node.type.type : node.type).kind === Kind.LIST_TYPE;
    if (value !== undefined) variables.set(name, isList && value !== null && !isArray(value) ? [value] : value);
  }
  return variables;
}
