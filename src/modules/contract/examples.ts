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
const BIG_NUMBER = '\0number ';

/** openapi-sampler supports only doubles, so a big number that it may pick is passed through it as a marked string. */
function toSamplerInput(value: Json, isPickable = false): unknown {
  if (value instanceof ExactNumber) return isPickable ? BIG_NUMBER + value.text : toDouble(value);
  if (isArray(value)) return value.map((each) => toSamplerInput(each, isPickable));
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, each]) => [key, toSamplerInput(each, isPickable || VALUE_KEYWORD.test(key))]),
  );
}

function fromSamplerOutput(value: Json): Json {
  if (isArray(value)) return value.map(fromSamplerOutput);
  if (isObject(value)) return buildObject(Object.entries(value).map(([key, each]) => [key, fromSamplerOutput(each)]));
  return typeof value === 'string' && value.startsWith(BIG_NUMBER)
    ? new ExactNumber(value.slice(BIG_NUMBER.length))
    : value;
}

/** Finds the examples in a contract, and generates one from the schema where there is none. */
export class Examples {
  readonly #samplerDocument: object;

  constructor(private readonly document: ContractDocument) {
    this.#samplerDocument = toSamplerInput(document.root) as object;
  }

  findByName(holder: Json | undefined, name: string): Json | undefined {
    return getField(this.document.field(holder, 'examples', name), 'value');
  }

  /** Lists the examples that a media type or a header declares, directly or in its schema. */
  listDeclared(holder: Json | undefined): Json[] {
    const { document } = this;
    const findByName = document.entries(holder, 'examples').map(([, example]) => getField(example, 'value'));
    return [
      getField(holder, 'example'),
      ...findByName,
      ...this.listDeclaredInSchema(getField(holder, 'schema')),
    ].filter((each) => each !== undefined);
  }

  listDeclaredInSchema(schema: Json | undefined): Json[] {
    const [one, several] = [
      getField(this.document.field(schema), 'example'),
      getField(this.document.field(schema), 'examples'),
    ];
    return [...(one === undefined ? [] : [one]), ...(isArray(several) ? several : [])];
  }

  /** Returns the first declared example, or else one generated from the schema. */
  getOrGenerate(holder: Json | undefined): Json | undefined {
    const [given] = this.listDeclared(holder);
    return given === undefined ? this.generate(getField(holder, 'schema')) : given;
  }

  generate(schema: Json | undefined): Json | undefined {
    if (schema === undefined) return undefined;
    const made = sample(toSamplerInput(schema) as object, { skipWriteOnly: true, quiet: true }, this.#samplerDocument);
    return fromSamplerOutput(jsonFromJs(made, { subject: 'example', maxDepth: MAX_FILE_DEPTH }));
  }
}
