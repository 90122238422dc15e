import { dirname, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Ajv, type Options, type ValidateFunction } from 'ajv';
import { Ajv2020 } from 'ajv/dist/2020.js';
import formats from 'ajv-formats';
import { getErrorClause, Problem, quote, StartError } from '../core/errors.js';
import { toRoundedCopy } from '../core/json/from-js.js';
import { stringify } from '../core/json/stringify.js';
import { getField, type Json } from '../core/json/value.js';
import type { Shape } from '../core/shape/inference.js';
import { schemaToShape } from '../core/shape/declared.js';
import { readJsonFile } from '../settings/read-file.js';
import type { Settings } from '../settings/settings.js';
import { AJV_OPTIONS, describeViolations, toSchemaViolation } from './schema-checks.js';

const MAX_ERRORS = 1000;
/** Detects draft 2020-12 in a schema that has no `$schema`. */
const KEYWORD_OF_2020 =
  /"(?:prefixItems|unevaluatedProperties|unevaluatedItems|dependentRequired|dependentSchemas|minContains|maxContains|\$dynamicRef)":/;

async function compile(schema: Json, folder: string, warn: (message: string) => void): Promise<ValidateFunction> {
  const draft = getField(schema, '$schema');
  const is2020 = typeof draft === 'string' ? draft.includes('2020-12') : KEYWORD_OF_2020.test(stringify(schema));
  if (typeof draft === 'string' && !is2020 && !draft.includes('draft-07'))
    throw new Error('$schema must name draft-07 or 2020-12');
  // Remove `$schema`. The draft is already chosen, and Ajv accepts only one spelling of each draft's URI.
  const withoutDraft = (document: Json): object => ({ ...toRoundedCopy<object>(document), $schema: undefined });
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

  static async load(declarations: Settings['Schemas'], warn: (message: string) => void): Promise<ItemSchemas> {
    const schemas = new ItemSchemas();
    for (const [resource, pathOrSchema] of Object.entries(declarations)) {
      try {
        const isFile = typeof pathOrSchema === 'string';
        const schema = isFile ? readJsonFile(pathOrSchema, 'schema', { warn }) : (pathOrSchema as Json);
        const validate = await compile(schema, isFile ? dirname(pathOrSchema) : '.', (message) =>
          warn(`Schemas.${resource}: ${message}.`),
        );
        schemas.#validators.set(resource, validate);
        schemas.shapes.set(resource, schemaToShape(schema));
      } catch (error) {
        throw new StartError(`Schemas.${resource}: ${getErrorClause(error)}.`);
      }
    }
    return schemas;
  }

  /** Throws a 422 that lists every failing path except `ignoredPath`. */
  check(resource: string, item: Json, ignoredPath?: string): void {
    const validate = this.#validators.get(resource);
    if (!validate || validate(toRoundedCopy(item))) return;
    const errors = validate
      .errors!.slice(0, MAX_ERRORS)
      .map(toSchemaViolation)
      .filter(({ path }) => path !== ignoredPath);
    if (errors.length === 0) return;
    const message = `The item breaks the schema of ${quote(resource)}: ${describeViolations(errors)}.`;
    throw new Problem('schema_violation', message, { members: { errors } });
  }
}
