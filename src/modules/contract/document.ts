import { dirname, resolve } from 'node:path';
import { parse as parseYaml } from 'yaml';
import { getErrorMessage, quote } from '../../core/errors.js';
import { jsonFromJs } from '../../core/json/from-js.js';
import { resolveJsonRef } from '../../core/json/pointer.js';
import {
  getField,
  isArray,
  isObject,
  type Json,
  type JsonObject,
  buildObject,
  withField,
} from '../../core/json/value.js';
import { MAX_FILE_DEPTH, type FileOptions, readJsonValue, readTextFile } from '../../settings/read-file.js';

/** The key under which referenced files are embedded, so that the contract becomes a single document. */
const FILES_KEY = 'x-files';
const MAX_REF_HOPS = 50;

function readFile(path: string, options: FileOptions): Json {
  if (/\.json[c5]?$/i.test(path)) return readJsonValue(path, 'OpenAPI', options);
  // The YAML standard treats a lone CR as a line break, but the `yaml` package does not.
  const text = readTextFile(path, 'OpenAPI', options).replaceAll(/\r\n?/g, '\n');
  try {
    return jsonFromJs(parseYaml(text, { intAsBigInt: true, merge: true }), { subject: path, maxDepth: MAX_FILE_DEPTH });
  } catch (error) {
    throw new Error(`${path}: ${getErrorMessage(error).replace(/\n.*/s, '').replace(/:$/, '.')}`);
  }
}

/** An OpenAPI document with its referenced files embedded, so that every `$ref` is internal. */
export class ContractDocument {
  readonly root: JsonObject;
  /** The main file, followed by the files that it refers to. */
  readonly files: string[];

  /** Throws an `Error` that names the cause. */
  constructor(path: string, options: FileOptions) {
    this.files = [path];
    const parts: Json[] = [];
    const references: string[] = [];
    // `#internalizeRefs` appends each file that it finds a reference to, so this loop reads those too.
    for (const file of this.files) parts.push(this.#internalizeRefs(readFile(file, options), file, references));
    const [main, ...others] = parts;
    if (!isObject(main) || !/^3\.[01]\b/.test(String(main.openapi as string)))
      throw new Error('it must be OpenAPI 3.0 or 3.1, and say so in "openapi".');
    this.root = others.length > 0 ? withField(main, FILES_KEY, others) : main;
    for (const reference of references) this.#requireTarget(reference);
  }

  /** Returns the value at a path of keys, and resolves `$ref` at every step. */
  field(value: Json | undefined, ...keys: string[]): Json | undefined {
    return keys.reduce((outer, key) => this.#resolveRef(getField(outer, key)), this.#resolveRef(value));
  }

  /**
   * Returns the entries of the object at a path of keys, with each `$ref` resolved. It is empty if there is no object.
   */
  entries(value: Json | undefined, ...keys: string[]): [string, Json][] {
    const object = this.field(value, ...keys);
    return isObject(object) ? Object.entries(object).map(([key, field]) => [key, this.#resolveRef(field)]) : [];
  }

  /**
   * Returns the elements of the array at a path of keys, with each `$ref` resolved. It is empty if there is no array.
   */
  list(value: Json | undefined, ...keys: string[]): Json[] {
    const list = this.field(value, ...keys);
    return isArray(list) ? list.map((element) => this.#resolveRef(element)) : [];
  }

  /** Returns a schema and all schemas that it includes through `allOf`. */
  listSchemaParts(schema: Json | undefined, seen = new Set<Json>()): Json[] {
    const resolved = this.#resolveRef(schema);
    if (resolved === undefined || seen.has(resolved)) return [];
    seen.add(resolved);
    return [resolved, ...this.list(resolved, 'allOf').flatMap((part) => this.listSchemaParts(part, seen))];
  }

  /** Returns the first value at these keys in the schema or in one of its `allOf` parts. */
  findInSchema(schema: Json | undefined, ...keys: string[]): Json | undefined {
    return this.listSchemaParts(schema)
      .map((part) => this.field(part, ...keys))
      .find((found) => found !== undefined);
  }

  #requireTarget(reference: string): Json {
    const target = resolveJsonRef(this.root, reference);
    if (target === undefined) throw new Error(`the $ref ${quote(reference)} leads nowhere.`);
    return target;
  }

  #resolveRef<T extends Json | undefined>(value: T, hops = 0): T | Json {
    const reference = getField(value, '$ref');
    if (hops > MAX_REF_HOPS) throw new Error(`the $ref ${quote(reference as string)} leads only to itself.`);
    return typeof reference === 'string' ? this.#resolveRef(this.#requireTarget(reference), hops + 1) : value;
  }

  /** Rewrites each `$ref` to point into the single document, and adds the result to `references`. */
  #internalizeRefs(value: Json, file: string, references: string[]): Json {
    if (isArray(value)) return value.map((element) => this.#internalizeRefs(element, file, references));
    if (!isObject(value)) return value;
    return buildObject(
      Object.entries(value).map(([key, field]) => {
        if (key !== '$ref' || typeof field !== 'string') return [key, this.#internalizeRefs(field, file, references)];
        if (/^[a-z][a-z\d+.-]+:|^\/\//i.test(field))
          throw new Error(`a $ref may lead only to a file, not to ${quote(field)}.`);
        const [name = '', pointer = ''] = field.split('#');
        const target = name ? resolve(dirname(file), decodeURIComponent(name)) : file;
        if (!this.files.includes(target)) this.files.push(target);
        const index = this.files.indexOf(target);
        const reference = index === 0 ? `#${pointer}` : `#/${FILES_KEY}/${index - 1}${pointer}`;
        references.push(reference);
        return [key, reference];
      }),
    );
  }
}
