import type { ComponentsObject, ResponseObject, ResponsesObject, SchemaObject } from '@nestjs/swagger';
import { isNumber } from '../../core/json/number.js';
import { isArray, isObject, type Json } from '../../core/json/value.js';
import { ANY_OBJECT, asJson, INTEGER, objectWith, referenceTo, type Schema, TEXT } from '../../http/openapi.js';
import type { ApiShape } from '../../settings/api-shape.js';
import { isPlaceholder, type Placeholder } from '../../settings/envelopes.js';
import { COMPONENTS } from './components.js';

const BOOLEAN: SchemaObject = { type: 'boolean' };
const TEXT_OR_NULL: SchemaObject = { ...TEXT, nullable: true };
const INTEGER_OR_NULL: SchemaObject = { ...INTEGER, nullable: true };

const LIST_PLACEHOLDER_SCHEMAS: Record<Exclude<Placeholder<'List'>, '$items'>, Schema> = {
  $total: INTEGER,
  $count: INTEGER,
  $offset: INTEGER,
  $from: INTEGER_OR_NULL,
  $to: INTEGER_OR_NULL,
  $page: INTEGER,
  $pageSize: INTEGER,
  $pageCount: INTEGER,
  $lastPage: INTEGER,
  $isFirst: BOOLEAN,
  $isLast: BOOLEAN,
  $hasNext: BOOLEAN,
  $url: TEXT,
  $firstUrl: TEXT_OR_NULL,
  $previousUrl: TEXT_OR_NULL,
  $nextUrl: TEXT_OR_NULL,
  $lastUrl: TEXT_OR_NULL,
  $nextCursor: TEXT_OR_NULL,
};

const ERROR_PLACEHOLDER_SCHEMAS: Record<Placeholder<'Error'>, Schema> = {
  $status: INTEGER,
  $title: TEXT,
  $detail: TEXT,
  $code: TEXT,
  $hint: TEXT_OR_NULL,
  $path: TEXT,
  $timestamp: TEXT,
  $errors: { type: 'array', items: objectWith({ path: TEXT, message: TEXT }) },
  $fieldErrors: { type: 'object', additionalProperties: { type: 'array', items: TEXT } },
};

/**
 * Builds the schema of an envelope template from the settings, such as `{"data": "$items", "total": "$total"}`.
 * `schemasByPlaceholder` has the schema of each `$` placeholder.
 */
function toSchema(envelope: Json, schemasByPlaceholder: Readonly<Record<string, Schema>>): Schema {
  if (typeof envelope === 'string') return (isPlaceholder(envelope) && schemasByPlaceholder[envelope]) || TEXT;
  if (isArray(envelope)) {
    const choices = envelope.map((part) => toSchema(part, schemasByPlaceholder));
    return { type: 'array', items: choices.length > 1 ? { anyOf: choices } : (choices[0] ?? {}) };
  }
  if (isNumber(envelope)) return { type: 'number' };
  if (!isObject(envelope)) return envelope === null ? {} : BOOLEAN;
  const properties = Object.entries(envelope).map(
    ([key, part]) => [key, toSchema(part, schemasByPlaceholder)] as const,
  );
  return properties.length > 0 ? objectWith(Object.fromEntries(properties)) : ANY_OBJECT;
}

export function buildListEnvelopeSchema(envelope: Json, items: Schema): Schema {
  return toSchema(envelope, { ...LIST_PLACEHOLDER_SCHEMAS, $items: items });
}

export function withItemEnvelope(item: Schema, { envelopes }: ApiShape): Schema {
  return envelopes.Item === undefined ? item : toSchema(envelopes.Item, { $item: item });
}

function getErrorResponseName({ envelopes }: ApiShape): string {
  return (envelopes.Error ?? envelopes.InvalidItem) === undefined ? 'Problem' : 'ApiError';
}

/** Describes the errors of an operation of the REST API. */
export function buildErrorResponses(shape: ApiShape): ResponsesObject {
  return { default: referenceTo('responses', getErrorResponseName(shape)) };
}

/** Builds `components.responses`. If the settings define error envelopes, a response that describes them is added. */
export function buildSharedResponses(shape: ApiShape): ComponentsObject['responses'] {
  const { Error: error, InvalidItem: invalidItem } = shape.envelopes;
  const [first, second] = [error, invalidItem].flatMap((each) =>
    each === undefined ? [] : toSchema(each, ERROR_PLACEHOLDER_SCHEMAS),
  );
  if (!first) return COMPONENTS.responses;
  const { description, content } = COMPONENTS.responses.Problem;
  // Without an `Error` envelope, the errors other than an invalid item keep the content of the `Problem` response.
  const response: ResponseObject = {
    description,
    content: { ...asJson(second ? { anyOf: [first, second] } : first), ...(error === undefined && content) },
  };
  return { ...COMPONENTS.responses, [getErrorResponseName(shape)]: response };
}
