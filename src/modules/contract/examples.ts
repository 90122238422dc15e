import { sample } from 'openapi-sampler';
import { jsonFromJs } from '../../core/json/from-js.js';
import { toDouble, ExactNumber } from '../../core/json/number.js';
import { getField, isArray, isObject, type Json, buildObject } from '../../core/json/value.js';
import { MAX_FILE_DEPTH } from '../../settings/read-file.js';
import type { ContractDocument } from './document.js';

/** One entry of an operation's `responses`. */
export interface ContractResponse {
  /** The key in the contract, such as `200`, `4XX` or `default`. */
  readonly code: string;
  /** The status to send. It is 400 for `4XX`, and 200 for `default`. */
  readonly status: number;
  readonly definition: Json;
  /** The response's media types, with JSON first. */
  readonly media: readonly (readonly [type: string, definition: Json])[];
}

export const isJsonType = (type: string): boolean => /json|^\*\/\*/.test(type);

/** Lists an operation's responses by ascending status, with `default` last. */
export function listContractResponses(document: ContractDocument, operation: Json): ContractResponse[] {
  const responses = document
    .entries(operation, 'responses')
    .filter(([code]) => /^(?:[2-5][\dX]{2}|default)$/i.test(code));
  return responses
    .map(([code, definition]) => ({
      code,
      definition,
      status: Number(code.replaceAll(/x/gi, '0')) || 200,
      media: document
        .entries(definition, 'content')
        .toSorted(([a], [b]) => Number(isJsonType(b)) - Number(isJsonType(a))),
    }))
    .toSorted((a, b) => Number(a.code === 'default') - Number(b.code === 'default') || a.status - b.status);
}

const VALUE_KEYWORD = /^(?:examples?|default|const|enum)$/;
const BIG_NUMBER_MARKER = '\0number ';

/**
 * openapi-sampler supports only doubles. So a big number that may appear in a sample is replaced by a string with
 * `BIG_NUMBER_MARKER`, and `fromSamplerOutput` restores it. `isSampleValue` is true inside a keyword that the sampler
 * takes values from, such as `example` or `enum`.
 */
function toSamplerInput(value: Json, isSampleValue = false): unknown {
  if (value instanceof ExactNumber) return isSampleValue ? BIG_NUMBER_MARKER + value.text : toDouble(value);
  if (isArray(value)) return value.map((element) => toSamplerInput(element, isSampleValue));
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, field]) => [key, toSamplerInput(field, isSampleValue || VALUE_KEYWORD.test(key))]),
  );
}

function fromSamplerOutput(value: Json): Json {
  if (isArray(value)) return value.map(fromSamplerOutput);
  if (isObject(value)) return buildObject(Object.entries(value).map(([key, field]) => [key, fromSamplerOutput(field)]));
  return typeof value === 'string' && value.startsWith(BIG_NUMBER_MARKER)
    ? new ExactNumber(value.slice(BIG_NUMBER_MARKER.length))
    : value;
}

/** Finds the examples in a contract, and generates one from the schema where there is none. */
export class Examples {
  readonly #samplerDocument: object;

  constructor(private readonly document: ContractDocument) {
    this.#samplerDocument = toSamplerInput(document.root) as object;
  }

  findByName(definition: Json | undefined, name: string): Json | undefined {
    return getField(this.document.field(definition, 'examples', name), 'value');
  }

  /** Lists the examples that a media type or a header declares, directly or in its schema. */
  listDeclared(definition: Json | undefined): Json[] {
    const { document } = this;
    const named = document.entries(definition, 'examples').map(([, example]) => getField(example, 'value'));
    const inSchema = this.listDeclaredInSchema(getField(definition, 'schema'));
    return [getField(definition, 'example'), ...named, ...inSchema].filter((example) => example !== undefined);
  }

  listDeclaredInSchema(schema: Json | undefined): Json[] {
    const resolved = this.document.field(schema);
    const example = getField(resolved, 'example');
    const examples = getField(resolved, 'examples');
    return [...(example === undefined ? [] : [example]), ...(isArray(examples) ? examples : [])];
  }

  /** Returns the first declared example, or else one generated from the schema. */
  getOrGenerate(definition: Json | undefined): Json | undefined {
    const [example] = this.listDeclared(definition);
    return example === undefined ? this.generate(getField(definition, 'schema')) : example;
  }

  generate(schema: Json | undefined): Json | undefined {
    if (schema === undefined) return undefined;
    const value = sample(toSamplerInput(schema) as object, { skipWriteOnly: true, quiet: true }, this.#samplerDocument);
    return fromSamplerOutput(jsonFromJs(value, { subject: 'example', maxDepth: MAX_FILE_DEPTH }));
  }
}
