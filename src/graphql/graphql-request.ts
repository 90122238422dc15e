import type { Request } from 'express';
import { Problem } from '../core/errors.js';
import { parseJson } from '../core/json/parse.js';
import { describeKind, fieldOf, isObject, type Json, type JsonObject, objectFrom } from '../core/json/value.js';
import { type BodyReader, describeMediaType, hasBody, JSON_TYPE, mediaTypeOf } from '../http/body/body-reader.js';
import { parseParameters, queryOf } from '../http/url.js';

export interface GraphqlRequest {
  readonly query: string | undefined;
  readonly operationName: string | undefined;
  readonly variables: JsonObject | undefined;
  readonly extensions: JsonObject | undefined;
  /** Whether it came as clients of the .NET server send it: in the URL, or as the bare body. */
  readonly isBare: boolean;
}

const RAW_TYPE = 'application/graphql';

function textIn(members: Json, name: string): string | undefined {
  const value = fieldOf(members, name) ?? undefined;
  if (value === undefined || typeof value === 'string') return value || undefined;
  throw new Problem('invalid_graphql', `${name} must be text, not ${describeKind(value)}.`);
}

/** In a URL it is JSON text, and older clients send it so in a body too. */
function objectIn(members: Json, name: string, bodies: BodyReader): JsonObject | undefined {
  const given = fieldOf(members, name) ?? '';
  const value =
    typeof given === 'string' ? parseJson(given || 'null', { ...bodies.parseOptions, subject: name }) : given;
  if (value === null || isObject(value)) return value ?? undefined;
  throw new Problem('invalid_graphql', `${name} must be an object, not ${describeKind(value)}.`);
}

async function membersOf(req: Request, bodies: BodyReader): Promise<{ members: Json; isBare: boolean }> {
  const inUrl = objectFrom(parseParameters(queryOf(req.url)).map(({ name, value }) => [name, value]));
  const type = mediaTypeOf(req);
  if (req.method === 'GET' || fieldOf(inUrl, 'query')) {
    // The body may still hold the variables.
    const body = JSON_TYPE.test(type) && hasBody(req) ? await bodies.json(req) : null;
    return { members: { ...(isObject(body) && body), ...inUrl }, isBare: true };
  }
  if (type === RAW_TYPE) return { members: { ...inUrl, query: await bodies.text(req) }, isBare: true };
  if (!JSON_TYPE.test(type)) {
    throw new Problem('not_implemented', `${describeMediaType(req)} is no GraphQL request.`, {
      hint: `Send application/json or ${RAW_TYPE}.`,
    });
  }
  const members = await bodies.json(req);
  if (isObject(members)) return { members: { ...inUrl, ...members }, isBare: false };
  throw new Problem('invalid_graphql', `The body must be an object with a query, not ${describeKind(members)}.`);
}

export async function graphqlRequestOf(req: Request, bodies: BodyReader): Promise<GraphqlRequest> {
  if (req.method !== 'GET' && req.method !== 'POST') {
    throw new Problem('not_implemented', `GraphQL takes GET and POST, not ${req.method}.`);
  }
  const { members, isBare } = await membersOf(req, bodies);
  const request = {
    query: textIn(members, 'query'),
    operationName: textIn(members, 'operationName'),
    variables: objectIn(members, 'variables', bodies),
    extensions: objectIn(members, 'extensions', bodies),
    isBare,
  };
  if (request.query !== undefined || fieldOf(request.extensions, 'persistedQuery')) return request;
  throw new Problem('invalid_graphql', 'The request has no query.', {
    hint: 'Send {"query": "{ users { id } }"}, or add ?query= to the URL.',
  });
}
