import { getField, type Json } from '../../../core/json/value.js';
import type { ContractDocument } from './document.js';

/** `query` is a method of OpenAPI 3.2. */
const METHODS = ['get', 'head', 'post', 'put', 'patch', 'delete', 'options', 'query'];

/** A media type with its media type object, which has `schema` and the examples. */
export interface Media {
  readonly type: string;
  readonly definition: Json;
  readonly schema: Json | undefined;
}

/** A JSON body with no schema and no example, for a response that declares no media type. */
export const ANY_JSON: Media = { type: 'application/json', definition: {}, schema: undefined };

/** One entry of an operation's `responses`. */
export interface ContractResponse {
  /** The key in the contract, such as `200`, `4XX` or `default`. */
  readonly code: string;
  /** The status to send. It is 400 for `4XX`, and 200 for `default`. */
  readonly status: number;
  readonly definition: Json;
  /** The media types of the response's body, with JSON first. */
  readonly media: readonly Media[];
}

export interface ContractParameter {
  readonly name: string;
  /** The parameter's `in`, such as `query`. */
  readonly location: string;
  readonly schema: Json | undefined;
  readonly definition: Json;
}

export interface ContractOperation {
  /** The HTTP method, in upper case. */
  readonly method: string;
  /** The path as in the contract but without a slash at its end, such as `/pets/{id}`. */
  readonly template: string;
  readonly definition: Json;
  readonly parameters: readonly ContractParameter[];
  /** The media types of the request body, with JSON first. */
  readonly bodies: readonly Media[];
  /** The successes (2xx and 3xx) come first, by ascending status, then `default`, and then the errors. */
  readonly responses: readonly ContractResponse[];
}

/** Also true for a `+json` suffix and for the wildcard of all types, but not for `json-seq`. */
export const isJsonType = (type: string): boolean => /[/+]json\b(?!-seq)|^\*\/\*/.test(type);

export const isJsonOrXml = ({ type }: Media): boolean => isJsonType(type) || type.includes('xml');

export function describeOperation({ method, template }: ContractOperation): string {
  return `${method} ${template}`;
}

/** Returns the operation's first 2xx or 3xx response, or else its `default`. Returns undefined if it has neither. */
export function getSuccessResponse({ responses: [first] }: ContractOperation): ContractResponse | undefined {
  return first && first.status < 400 ? first : undefined;
}

function listMedia(document: ContractDocument, bodyOrResponse: Json | undefined): Media[] {
  const rank = ({ type }: Media): number => Number(type === 'application/json') + Number(isJsonType(type));
  return document
    .entries(bodyOrResponse, 'content')
    .map(([type, definition]) => ({
      type,
      definition,
      schema: getField(definition, 'schema') ?? getField(definition, 'itemSchema'),
    }))
    .toSorted((a, b) => rank(b) - rank(a));
}

function listResponses(document: ContractDocument, operation: Json): ContractResponse[] {
  // 399 sorts `default` after the successes and before the errors.
  const rank = ({ code, status }: ContractResponse): number => (code === 'default' ? 399 : status);
  return document
    .entries(operation, 'responses')
    .filter(([code]) => /^(?:[2-5][\dX]{2}|default)$/i.test(code))
    .map(([code, definition]) => ({
      code,
      definition,
      status: Number(code.replaceAll(/x/gi, '0')) || 200,
      media: listMedia(document, definition),
    }))
    .toSorted((a, b) => rank(a) - rank(b));
}

/** An operation's parameter overrides the path's parameter with the same location and name. */
function listParameters(document: ContractDocument, pathItem: Json, operation: Json): ContractParameter[] {
  const parameters = [...document.list(pathItem, 'parameters'), ...document.list(operation, 'parameters')].map(
    (definition) => ({
      name: String(getField(definition, 'name') as string),
      location: String(getField(definition, 'in') as string),
      schema: getField(definition, 'schema'),
      definition,
    }),
  );
  return [...new Map(parameters.map((parameter) => [`${parameter.location} ${parameter.name}`, parameter])).values()];
}

export function listOperations(document: ContractDocument): ContractOperation[] {
  const paths = document.entries(document.root, 'paths').filter(([template]) => template.startsWith('/'));
  return paths.flatMap(([template, pathItem]) =>
    [
      ...document.entries(pathItem).filter(([method]) => METHODS.includes(method)),
      ...document.entries(pathItem, 'additionalOperations'),
    ].map(([method, definition]) => ({
      method: method.toUpperCase(),
      template: template.replace(/(?<=.)\/$/, ''),
      definition,
      parameters: listParameters(document, pathItem, definition),
      bodies: listMedia(document, getField(definition, 'requestBody')),
      responses: listResponses(document, definition),
    })),
  );
}
