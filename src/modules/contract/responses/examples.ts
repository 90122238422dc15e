import { generateValue } from '../../../core/generate/generate-value.js';
import { isNumber } from '../../../core/json/number.js';
import { buildObject, getField, isArray, isObject, type Json } from '../../../core/json/value.js';
import type { ContractDocument } from '../document/document.js';
import type { Media } from '../document/operations.js';

interface GenerateOptions {
  /** The name of the field that the value is for. Without it, the value is a whole item or body. */
  readonly key?: string;
  /**
   * An extra seed, so that each variant gives other values. If it is set, the examples of the schema's fields are not
   * copied as they are.
   */
  readonly variant?: string | number | undefined;
}

/** Infers a schema from an example, for a body that declares no schema. */
function inferSchema(value: Json): Json {
  if (isArray(value)) return { type: 'array', items: inferSchema(value[0] ?? {}) };
  if (isObject(value))
    return {
      type: 'object',
      properties: buildObject(Object.entries(value).map(([key, field]) => [key, inferSchema(field)])),
    };
  return value === null ? {} : { type: isNumber(value) ? 'number' : typeof value };
}

/** OpenAPI 3.2 has `dataValue` and `serializedValue` beside `value`. */
function getExampleValue(example: Json | undefined): Json | undefined {
  return ['value', 'dataValue', 'serializedValue']
    .map((key) => getField(example, key))
    .find((value) => value !== undefined);
}

/** Finds the examples in a contract, and generates one from the schema where there is none. */
export class Examples {
  readonly #inferredSchemas = new Map<Media, Json>();

  constructor(
    private readonly document: ContractDocument,
    private readonly seed: number,
  ) {}

  findByName(definition: Json | undefined, name: string): Json | undefined {
    return getExampleValue(this.document.field(definition, 'examples', name));
  }

  /** Lists the examples that a media type or a header declares, directly or in its schema. */
  listDeclared(definition: Json | undefined): Json[] {
    const named = this.document.entries(definition, 'examples').map(([, example]) => getExampleValue(example));
    const inSchema = this.listDeclaredInSchema(getField(definition, 'schema'));
    return [getField(definition, 'example'), ...named, ...inSchema].filter((example) => example !== undefined);
  }

  listDeclaredInSchema(schema: Json | undefined): Json[] {
    const resolved = this.document.field(schema);
    const example = getField(resolved, 'example');
    const examples = getField(resolved, 'examples');
    return [...(example === undefined ? [] : [example]), ...(isArray(examples) ? examples : [])];
  }

  /** Returns a body's declared schema, or else a schema that is inferred from its first example. */
  getOrInferSchema(media: Media | undefined): Json | undefined {
    const [example] = media && media.schema === undefined ? this.listDeclared(media.definition) : [];
    if (!media || example === undefined) return media?.schema;
    if (!this.#inferredSchemas.has(media)) this.#inferredSchemas.set(media, inferSchema(example));
    return this.#inferredSchemas.get(media);
  }

  /** Generates a value, which is always the same for the same arguments. `subject` says what it is, such as `pets`. */
  generate(schema: Json, subject: string, { key, variant }: GenerateOptions = {}): Json {
    return generateValue({
      schema,
      subject,
      key,
      seedText: JSON.stringify([this.seed, subject, key, variant]),
      resolveRef: this.document.resolveRef,
      copiesExamples: variant === undefined,
    });
  }
}
