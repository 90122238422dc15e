import type { ContentObject, SchemaObject } from '@nestjs/swagger';
import { toSingular } from '../../core/inflect.js';
import type { Json } from '../../core/json/value.js';
import { asJson, INTEGER, objectWith, type Schema, TEXT } from '../../http/openapi.js';
import type { ApiShape } from '../../settings/api-shape.js';
import { renderEnvelope } from '../../settings/envelopes.js';
import { getDialect, type Settings } from '../../settings/settings.js';
import { renderCsv, renderXml } from '../negotiation/negotiation.module.js';
import type { ApiResource } from './api-resources.js';
import { buildListEnvelopeSchema, withItemEnvelope } from './envelope-schemas.js';
import { buildListParameters } from './parameters.js';

const PAGE_OR_NULL: SchemaObject = { ...INTEGER, nullable: true };

/**
 * CSV and XML use the same schema as JSON, because client generators merge the types of all formats. Their examples are
 * strings. `xmlRootName` names the outer XML element, and `rows` is the part of the example that CSV shows.
 */
function buildCsvAndXmlContent(schema: Schema, example: Json, xmlRootName: string, rows = example): ContentObject {
  return {
    'text/csv': { schema, example: renderCsv(rows, true, Infinity) },
    'application/xml': { schema, example: renderXml(example, xmlRootName) },
  };
}

export function buildItemContent(
  { resource, isCollection, output, examples }: ApiResource,
  shape: ApiShape,
): ContentObject {
  const name = isCollection ? toSingular(resource) : resource;
  const schema = withItemEnvelope(output, shape);
  const wrap = ($item: Json): Json => renderEnvelope(shape.envelopes.Item ?? '$item', { $item });
  const item = examples.output ?? {};
  const example = examples.output === undefined ? undefined : wrap(item);
  return { ...asJson(schema, example), ...buildCsvAndXmlContent(schema, wrap(item), name, item) };
}

/** Describes the object that wraps a list if `Api.UseResultObject` is on. */
function buildResultObjectSchema(results: SchemaObject, settings: Settings): SchemaObject {
  // The result object echoes the paging parameters, under the names that the request used.
  const paging = buildListParameters(getDialect(settings)).filter(
    ({ schema }) => (schema as SchemaObject).type === 'integer',
  );
  return objectWith(
    { results, link: objectWith({ Prev: TEXT, Next: TEXT, First: TEXT, Last: TEXT }), count: INTEGER },
    Object.fromEntries(paging.map(({ name }) => [name, INTEGER])),
  );
}

export function buildListContent({ resource, output, examples }: ApiResource, settings: Settings): ContentObject {
  const { paging, shape } = getDialect(settings);
  const items: SchemaObject = { type: 'array', items: output };
  const rows = examples.output === undefined ? undefined : [examples.output];
  if (shape.envelopes.List !== undefined) {
    const schema = buildListEnvelopeSchema(shape.envelopes.List, items);
    const example = renderEnvelope(shape.envelopes.List, { $items: rows ?? [] });
    return { ...asJson(schema), ...buildCsvAndXmlContent(schema, example, resource, rows ?? []) };
  }
  if (paging === 'range' && settings.Api.UseResultObject) {
    const schema = buildResultObjectSchema(items, settings);
    const example = {
      results: rows ?? [],
      link: { Prev: '', Next: '', First: '', Last: '' },
      count: rows?.length ?? 0,
    };
    return { ...asJson(schema), ...buildCsvAndXmlContent(schema, example, resource, example.results) };
  }
  const page = { first: INTEGER, prev: PAGE_OR_NULL, next: PAGE_OR_NULL, last: INTEGER, pages: INTEGER };
  const schema =
    paging === 'page-object' ? { anyOf: [items, objectWith({ ...page, items: INTEGER, data: items })] } : items;
  return { ...asJson(schema, rows), ...buildCsvAndXmlContent(schema, rows ?? [], resource) };
}
