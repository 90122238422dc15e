import { folderWith } from './folder.js';
import { IS_ON_POSTGRES, scratchSchema } from './postgres.js';
import { serve } from './serve.js';

export const TEXT = { type: 'string' };
export const INTEGER = { type: 'integer' };
export const listOf = (items) => ({ type: 'array', items });
/** A key that ends in `!` is required. */
export const objectOf = (fields) => ({
  type: 'object',
  properties: Object.fromEntries(Object.entries(fields).map(([key, schema]) => [key.replace('!', ''), schema])),
  required: Object.keys(fields).flatMap((key) => (key.endsWith('!') ? [key.slice(0, -1)] : [])),
});
export const jsonOf = (schema, example?) => ({ content: { 'application/json': { schema, example } } });

/** `returns` and `takes` are the schemas of the response and of the request body. `query` maps names to schemas. */
export function operation({ returns, example, takes, query = {}, status = returns ? 200 : 204, ...rest }: any = {}) {
  return {
    parameters: Object.entries(query).map(([name, schema]) => ({ name, in: 'query', schema })),
    ...(takes && { requestBody: jsonOf(takes) }),
    ...rest,
    responses: { [status]: returns ? jsonOf(returns, example) : {}, ...rest.responses },
  };
}

/** Builds a document from operations that are keyed like `GET /pets`. */
export function contractOf(operations, rest = {}) {
  const paths = {};
  for (const [line, definition] of Object.entries(operations)) {
    const [method, path] = line.split(' ');
    paths[path] = { ...paths[path], [method.toLowerCase()]: definition };
  }
  return { openapi: '3.1.0', info: { title: 'Test', version: '1' }, paths, ...rest };
}

export function serveContract(document, options = {}) {
  const openapi = folderWith({ 'api.json': JSON.stringify(document) }).path('api.json');
  return serve(IS_ON_POSTGRES ? scratchSchema().optionsWith({ openapi, ...options }) : { openapi, ...options });
}
