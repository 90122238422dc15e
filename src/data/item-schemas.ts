import { dirname, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Ajv, type ErrorObject, type Options, type ValidateFunction } from 'ajv';
import { Ajv2020 } from 'ajv/dist/2020.js';
import formats from 'ajv-formats';
import { messageOf, Problem, quote, StartError } from '../core/errors.js';
import { roundedCopyOf } from '../core/json/from-js.js';
import { stringify } from '../core/json/stringify.js';
import { fieldOf, type Json } from '../core/json/value.js';
import type { Shape } from '../core/shape/census.js';
import { shapeOfSchema } from '../core/shape/declared.js';
import { readJsonFile } from '../settings/layers.js';
import type { Settings } from '../settings/settings.js';

const MOST_IN_DETAIL = 5;
const MOST_ERRORS = 1000;
/** Tells the draft of a schema that does not name one. */
const KEYWORD_OF_2020 =
  /"(?:prefixItems|unevaluatedProperties|unevaluatedItems|dependentRequired|dependentSchemas|minContains|maxContains|\$dynamicRef)":/;

/** People write `\p{L}`, which needs the flag `u`, and also `\_`, which that flag forbids. */
function lenientRegExp(pattern: string): RegExp {
  try {
    return new RegExp(pattern, 'u');
  } catch {
    return new RegExp(pattern);
  }
}

/** How every schema of the user's is read. */
export const AJV_OPTIONS: Options = {
  allErrors: true,
  ownProperties: true,
  strict: false,
  // As doubles, 19.99 is no exact multiple of 0.01.
  multipleOfPrecision: 6,
  code: { regExp: Object.assign(lenientRegExp, { code: 'lenientRegExp' }) },
};

export type Flaw = { readonly path: string; readonly message: string };

export function describeFlaws(flaws: readonly Flaw[]): string {
  const listed = flaws.slice(0, MOST_IN_DETAIL).map(({ path, message }) => `${path || 'the item'} ${message}`);
  return [...listed, ...(flaws.length > listed.length ? [`and ${flaws.length - listed.length} more`] : [])].join('; ');
}

export function flawOf({ instancePath, params, message = 'is not valid', keyword }: ErrorObject): Flaw {
  const { missingProperty, additionalProperty, unevaluatedProperty, allowedValues } = params as Record<
    string,
    string | undefined
  >;
  const key = missingProperty ?? additionalProperty ?? unevaluatedProperty;
  if (key === undefined)
    return {
      path: instancePath,
      message: keyword === 'enum' ? `must be one of ${JSON.stringify(allowedValues)}` : message,
    };
  return {
    path: `${instancePath}/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`,
    message: missingProperty === undefined ? 'is not allowed' : 'is required',
  };
}

async function compile(schema: Json, folder: string, warn: (message: string) => void): Promise<ValidateFunction> {
  const draft = fieldOf(schema, '$schema');
  const is2020 = typeof draft === 'string' ? draft.includes('2020-12') : KEYWORD_OF_2020.test(stringify(schema));
  if (typeof draft === 'string' && !is2020 && !draft.includes('draft-07'))
    throw new Error('$schema must name draft-07 or 2020-12');
  // The draft is settled, and ajv knows only one spelling of each one's address.
  const withoutDraft = (each: Json): object => ({ ...roundedCopyOf<object>(each), $schema: undefined });
  const options: Options = {
    ...AJV_OPTIONS,
    strictSchema: 'log',
    logger: { log() {}, warn: (message) => warn(String(message)), error() {} },
    loadSchema: async (uri) => {
      if (!uri.startsWith('file:')) throw new Error(`a $ref may lead only to a file, not to ${uri}`);
      return withoutDraft(readJsonFile(fileURLToPath(uri), 'schema', { warn }));
    },
  };
  const ajv = formats.default(is2020 ? new Ajv2020(options) : new Ajv(options));
  return ajv.compileAsync({ $id: pathToFileURL(resolve(folder, 'schema')).href, ...withoutDraft(schema) });
}

/** The declared JSON Schemas of the resources. */
export class ItemSchemas {
  readonly shapes = new Map<string, Shape>();
  readonly #validators = new Map<string, ValidateFunction>();

  static async load(given: Settings['Schemas'], warn: (message: string) => void): Promise<ItemSchemas> {
    const schemas = new ItemSchemas();
    for (const [resource, source] of Object.entries(given)) {
      try {
        const isFile = typeof source === 'string';
        const schema = isFile ? readJsonFile(source, 'schema', { warn }) : (source as Json);
        const validate = await compile(schema, isFile ? dirname(source) : '.', (message) =>
          warn(`Schemas.${resource}: ${message}.`),
        );
        schemas.#validators.set(resource, validate);
        schemas.shapes.set(resource, shapeOfSchema(schema));
      } catch (error) {
        throw new StartError(`Schemas.${resource}: ${messageOf(error).replace(/\.$/, '')}.`);
      }
    }
    return schemas;
  }

  /** Throws a 422 with every failing path, but for `excusedPath`. */
  check(resource: string, item: Json, excusedPath?: string): void {
    const validate = this.#validators.get(resource);
    if (!validate || validate(roundedCopyOf(item))) return;
    const errors = validate
      .errors!.slice(0, MOST_ERRORS)
      .map(flawOf)
      .filter(({ path }) => path !== excusedPath);
    if (errors.length === 0) return;
    throw new Problem('schema_violation', `The schema of ${quote(resource)} is broken: ${describeFlaws(errors)}.`, {
      members: { errors },
    });
  }
}
