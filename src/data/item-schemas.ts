import { dirname, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Ajv, type Options, type ValidateFunction } from 'ajv';
import formats from 'ajv-formats';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { getErrorClause, Problem, quote, StartError } from '../core/errors.js';
import type { DeclaredSchema } from '../core/generate/generate-items.js';
import { toRoundedCopy } from '../core/json/from-js.js';
import { resolveJsonRef } from '../core/json/pointer.js';
import { stringify } from '../core/json/stringify.js';
import { buildObject, getField, isArray, isObject, type Json } from '../core/json/value.js';
import { schemaToShape } from '../core/shape/declared.js';
import type { Shape } from '../core/shape/inference.js';
import { isUploadPath } from '../core/upload-url.js';
import { readJsonFile } from '../settings/read-file.js';
import type { Settings } from '../settings/settings.js';
import { AJV_OPTIONS, describeViolations, toSchemaViolation } from './schema-checks.js';

const MAX_ERRORS = 1000;
/** Detects draft 2020-12 in a schema that has no `$schema`. */
const KEYWORD_OF_2020 =
  /"(?:prefixItems|unevaluatedProperties|unevaluatedItems|dependentRequired|dependentSchemas|minContains|maxContains|\$dynamicRef)":/;

/** Makes every `$ref` an absolute URL, so that it can be followed without knowing which file it came from. */
function withAbsoluteRefs(value: Json, baseUrl: string): Json {
  if (isArray(value)) return value.map((element) => withAbsoluteRefs(element, baseUrl));
  if (!isObject(value)) return value;
  return buildObject(
    Object.entries(value).map(([key, field]) => [
      key,
      key === '$ref' && typeof field === 'string'
        ? (URL.parse(field, baseUrl)?.href ?? field)
        : withAbsoluteRefs(field, baseUrl),
    ]),
  );
}

function toDeclaredSchema(documents: ReadonlyMap<string, Json>, rootUrl: string): DeclaredSchema {
  const resolved = new Map(Array.from(documents, ([url, document]) => [url, withAbsoluteRefs(document, url)]));
  return {
    schema: resolved.get(rootUrl) ?? null,
    resolveRef(reference) {
      const [url = '', fragment = ''] = reference.split('#');
      return resolveJsonRef(resolved.get(url) ?? null, `#${fragment}`);
    },
  };
}

interface CompiledSchema {
  readonly validate: ValidateFunction;
  readonly declared: DeclaredSchema;
}

async function compileSchema(schema: Json, folder: string, warn: (message: string) => void): Promise<CompiledSchema> {
  // The file name `schema` is made up. It gives the schema a URL, so that a relative `$ref` starts from `folder`.
  const rootUrl = pathToFileURL(resolve(folder, 'schema')).href;
  const documents = new Map([[rootUrl, schema]]);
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
      const document = readJsonFile(fileURLToPath(uri), 'schema', { warn });
      documents.set(uri, document);
      return withoutDraft(document);
    },
  };
  const ajv = formats.default(is2020 ? new Ajv2020(options) : new Ajv(options));
  // An uploaded file's URL is stored as a path, because the server's origin may change. Accept it as a `uri` too.
  const isUri = formats.default.get('uri') as (text: string) => boolean;
  ajv.addFormat('uri', (text: string) => isUri(text) || isUploadPath(text));
  const validate = await ajv.compileAsync({ $id: rootUrl, ...withoutDraft(schema) });
  return { validate, declared: toDeclaredSchema(documents, rootUrl) };
}

/** The declared JSON Schemas of the resources. */
export class ItemSchemas {
  /** The field names and types that each resource's schema declares. */
  readonly shapes = new Map<string, Shape>();
  readonly #compiled = new Map<string, CompiledSchema>();

  static async load(declarations: Settings['Schemas'], warn: (message: string) => void): Promise<ItemSchemas> {
    const schemas = new ItemSchemas();
    for (const [resource, pathOrSchema] of Object.entries(declarations)) {
      try {
        const isFile = typeof pathOrSchema === 'string';
        const schema = isFile ? readJsonFile(pathOrSchema, 'schema', { warn }) : (pathOrSchema as Json);
        const compiled = await compileSchema(schema, isFile ? dirname(pathOrSchema) : '.', (message) =>
          warn(`Schemas.${resource}: ${message}.`),
        );
        schemas.#compiled.set(resource, compiled);
        schemas.shapes.set(resource, schemaToShape(schema));
      } catch (error) {
        throw new StartError(`Schemas.${resource}: ${getErrorClause(error)}.`);
      }
    }
    return schemas;
  }

  find(resource: string): DeclaredSchema | undefined {
    return this.#compiled.get(resource)?.declared;
  }

  /**
   * Throws a 422 if the item breaks the resource's schema. The error lists up to `MAX_ERRORS` violations. A violation
   * at `ignoredPath`, a JSON Pointer such as `/password`, does not count.
   */
  check(resource: string, item: Json, ignoredPath?: string): void {
    const validate = this.#compiled.get(resource)?.validate;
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
