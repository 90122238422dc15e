import { XMLParser } from 'fast-xml-parser';
import { getErrorClause, Problem } from '../../../core/errors.js';
import { jsonFromJs } from '../../../core/json/from-js.js';
import { buildObject, isObject, type Json } from '../../../core/json/value.js';
import { JSON_MEDIA_TYPE, type RequestBody } from '../../../http/body/request-body.js';
import { getMediaType } from '../../../http/media-type.js';
import type { ContractOperation, Media } from '../document/operations.js';
import type { Schemas } from '../document/schemas.js';
import { convertText } from './text-values.js';

/**
 * Returns the declared media type that matches the request's body, or undefined if the operation declares no body.
 * Throws a 415 if none matches.
 */
export function findBodyMedia({ bodies }: ContractOperation, body: RequestBody): Media | undefined {
  if (bodies.length === 0) return undefined;
  const type = body.mediaType;
  const media = [type, type.replace(/\/.*/, '/*'), '*/*']
    .map((wanted) => bodies.find((candidate) => getMediaType(candidate.type).toLowerCase() === wanted))
    .find(Boolean);
  if (media) return media;
  throw new Problem('unsupported_media_type', `${body.describe()} is not in the contract.`, {
    hint: `Send ${bodies.map((candidate) => candidate.type).join(' or ')}.`,
  });
}

/**
 * Turns each value that the schema declares as a list into an array. XML may wrap a list in an extra element, as in
 * `<tags><tag>…</tag></tags>`.
 */
function unwrapXmlLists(value: Json, schema: Json | undefined, schemas: Schemas): Json {
  const elements = schemas.getElements(schema);
  if (elements !== undefined) {
    const [entry, ...others] = isObject(value) ? Object.entries(value) : [];
    const isWrapper = entry && others.length === 0 && !schemas.getFields(elements).has(entry[0]);
    return (value === '' ? [] : [isWrapper ? entry[1] : value].flat()).map((element) =>
      unwrapXmlLists(element, elements, schemas),
    );
  }
  if (!isObject(value)) return value;
  return buildObject(
    Object.entries(value).map(([key, field]) => [
      key,
      unwrapXmlLists(field, schemas.getFields(schema).get(key), schemas),
    ]),
  );
}

async function readXml(body: RequestBody, schema: Json | undefined, schemas: Schemas): Promise<Json> {
  const text = (await body.readText()) as string;
  if (/<!DOCTYPE/i.test(text)) throw new Problem('invalid_body', 'An XML body may have no DOCTYPE.');
  const parser = new XMLParser({
    parseTagValue: false,
    ignoreDeclaration: true,
    ignoreAttributes: false,
    attributeNamePrefix: '',
    removeNSPrefix: true,
  });
  try {
    const [root = {}] = Object.values(parser.parse(text, true) as object) as unknown[];
    return unwrapXmlLists(jsonFromJs(root, body.parseOptions), schema, schemas);
  } catch (error) {
    throw new Problem('invalid_body', `The XML cannot be read: ${getErrorClause(error)}.`);
  }
}

/**
 * Reads a JSON, form or XML body. The strings of a form or XML are converted to the schema's types. Returns undefined
 * for any other media type.
 */
export async function readTypedBody(
  body: RequestBody,
  schema: Json | undefined,
  schemas: Schemas,
): Promise<Json | undefined> {
  if (JSON_MEDIA_TYPE.test(body.mediaType)) return body.read();
  if (body.isJsonOrUrlEncoded || body.isMultipart) return convertText(await body.read(), schema, schemas);
  return /[/+]xml$/.test(body.mediaType) && !body.mediaType.startsWith('image/')
    ? convertText(await readXml(body, schema, schemas), schema, schemas)
    : undefined;
}
