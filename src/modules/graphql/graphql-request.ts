import { Problem } from '../../core/errors.js';
import { parseJson, type ParseOptions } from '../../core/json/parse.js';
import {
  buildObject,
  describeKind,
  getField,
  isArray,
  isObject,
  type Json,
  type JsonObject,
} from '../../core/json/value.js';
import { JSON_MEDIA_TYPE } from '../../http/body/request-body.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { parseParameters } from '../../http/url.js';

export interface GraphqlRequest {
  readonly query: string | undefined;
  readonly operationName: string | undefined;
  readonly variables: JsonObject | undefined;
  readonly extensions: JsonObject | undefined;
  /** Whether the query came in the URL or as the raw body, which is how clients of the .NET server send it. */
  readonly isDotNetStyle: boolean;
}

/**
 * A request whose body is an array of operations. Each is parsed separately, with `parseOperation`, so that a malformed
 * operation does not fail the whole batch.
 */
export interface GraphqlBatch {
  readonly operations: readonly Json[];
  readonly parseOperation: (operation: Json) => GraphqlRequest;
}

const RAW_QUERY_TYPE = 'application/graphql';

function readStringField(fields: Json, name: string): string | undefined {
  const value = getField(fields, name) ?? undefined;
  if (value === undefined || typeof value === 'string') return value || undefined;
  throw new Problem('invalid_graphql', `${name} must be text, not ${describeKind(value)}.`);
}

/** Also accepts the object as a JSON string. URLs carry it that way, and so do the bodies of older clients. */
function readObjectField(fields: Json, name: string, options: ParseOptions): JsonObject | undefined {
  const field = getField(fields, name) ?? '';
  const value = typeof field === 'string' ? parseJson(field || 'null', { ...options, subject: name }) : field;
  if (value === null || isObject(value)) return value ?? undefined;
  throw new Problem('invalid_graphql', `${name} must be an object, not ${describeKind(value)}.`);
}

function parseRequest(fields: JsonObject, isDotNetStyle: boolean, options: ParseOptions): GraphqlRequest {
  const request = {
    query: readStringField(fields, 'query'),
    operationName: readStringField(fields, 'operationName'),
    variables: readObjectField(fields, 'variables', options),
    extensions: readObjectField(fields, 'extensions', options),
    isDotNetStyle,
  };
  if (request.query !== undefined || getField(request.extensions, 'persistedQuery')) return request;
  throw new Problem('invalid_graphql', 'The request has no query.', {
    hint: 'Send {"query": "{ users { id } }"}, or add ?query= to the URL.',
  });
}

export async function readGraphqlRequest(httpRequest: PlainRequest): Promise<GraphqlRequest | GraphqlBatch> {
  const { method, query, body: requestBody } = httpRequest;
  if (method !== 'GET' && method !== 'POST') {
    throw new Problem('not_implemented', `GraphQL takes GET and POST, not ${method}.`);
  }
  const urlFields = buildObject(parseParameters(query).map(({ name, value }) => [name, value]));
  const { mediaType: type, parseOptions } = requestBody;
  if (method === 'GET' || getField(urlFields, 'query')) {
    // The body may still hold the variables.
    const body = JSON_MEDIA_TYPE.test(type) && requestBody.isPresent ? await requestBody.readJson() : null;
    return parseRequest({ ...(isObject(body) && body), ...urlFields }, true, parseOptions);
  }
  if (type === RAW_QUERY_TYPE)
    return parseRequest({ ...urlFields, query: await requestBody.readText() }, true, parseOptions);
  if (!JSON_MEDIA_TYPE.test(type)) {
    throw new Problem('not_implemented', `${requestBody.describe()} is no GraphQL request.`, {
      hint: `Send application/json or ${RAW_QUERY_TYPE}.`,
    });
  }
  const parseObject = (fields: Json, subject: string): GraphqlRequest => {
    if (isObject(fields)) return parseRequest({ ...urlFields, ...fields }, false, parseOptions);
    throw new Problem('invalid_graphql', `${subject} must be an object with a query, not ${describeKind(fields)}.`);
  };
  const body = await requestBody.readJson();
  if (!isArray(body)) return parseObject(body, 'The body');
  return { operations: body, parseOperation: (operation) => parseObject(operation, 'Each operation of a batch') };
}
