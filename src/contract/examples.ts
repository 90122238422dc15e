import { sample } from 'openapi-sampler';
import { jsonFromJs } from '../core/json/from-js.js';
import { stringify } from '../core/json/stringify.js';
import { fieldOf, isArray, type Json } from '../core/json/value.js';
import type { ContractDocument } from './document.js';

/** One way that an operation may answer. */
export interface Answer {
  /** As the contract has it: `200`, `4XX` or `default`. */
  readonly code: string;
  readonly status: number;
  readonly definition: Json;
  /** The media types that it has, JSON first. */
  readonly media: readonly (readonly [type: string, definition: Json])[];
}

export const isJsonType = (type: string): boolean => /json|^\*\/\*/.test(type);

/** The lowest status is first, and `default` last. */
export function answersOf(document: ContractDocument, operation: Json): Answer[] {
  const answers = document
    .entries(operation, 'responses')
    .filter(([code]) => /^(?:[2-5][\dX]{2}|default)$/i.test(code));
  return answers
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

export class Examples {
  /** The sampler knows only plain JavaScript. */
  readonly #plain: object;

  constructor(private readonly document: ContractDocument) {
    this.#plain = JSON.parse(stringify(document.root)) as object;
  }

  named(holder: Json | undefined, name: string): Json | undefined {
    return fieldOf(this.document.field(holder, 'examples', name), 'value');
  }

  /** Those that a media type or a header spells out, itself or in its schema. */
  givenIn(holder: Json | undefined): Json[] {
    const { document } = this;
    const named = document.entries(holder, 'examples').map(([, example]) => fieldOf(example, 'value'));
    return [fieldOf(holder, 'example'), ...named, ...this.givenInSchema(fieldOf(holder, 'schema'))].filter(
      (each) => each !== undefined,
    );
  }

  givenInSchema(schema: Json | undefined): Json[] {
    const [one, several] = [
      fieldOf(this.document.field(schema), 'example'),
      fieldOf(this.document.field(schema), 'examples'),
    ];
    return [...(one === undefined ? [] : [one]), ...(isArray(several) ? several : [])];
  }

  /** The first that is given, else one that is made from the schema. */
  of(holder: Json | undefined): Json | undefined {
    const [given] = this.givenIn(holder);
    return given === undefined ? this.madeFrom(fieldOf(holder, 'schema')) : given;
  }

  madeFrom(schema: Json | undefined): Json | undefined {
    if (schema === undefined) return undefined;
    const made = sample(JSON.parse(stringify(schema)) as object, { skipWriteOnly: true, quiet: true }, this.#plain);
    return jsonFromJs(made, { subject: 'example', maxDepth: 200 });
  }
}
