import { parse as parseYaml } from 'yaml';
import { getErrorMessage, quote } from '../../../core/errors.js';
import { jsonFromJs } from '../../../core/json/from-js.js';
import { resolveJsonRef } from '../../../core/json/pointer.js';
import { getField, isArray, isObject, type Json, type JsonObject, withField } from '../../../core/json/value.js';
import { type FileOptions, MAX_FILE_DEPTH, readJsonValue, readTextFile } from '../../../settings/read-file.js';
import { FILES_KEY, ReferenceRewriter } from './references.js';
import { upgradeSwagger2 } from './swagger2.js';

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

  /** Reads the files. Throws an `Error` that names the cause if they are not a usable contract. */
  constructor(path: string, options: FileOptions) {
    const rewriter = new ReferenceRewriter(path);
    this.files = rewriter.files;
    const fileContents: Json[] = [];
    // The rewriter appends each file that it finds a reference to, so this loop reads those too.
    for (const file of this.files) fileContents.push(rewriter.rewrite(readFile(file, options), file));
    const [main, ...others] = fileContents;
    const isSwagger2 = /^2(?:\.0)?$/.test(String(getField(main, 'swagger') as string));
    if (!isObject(main) || !(isSwagger2 || /^3(?:\.[0-2]\b|$)/.test(String(main.openapi as string))))
      throw new Error('it must be Swagger 2.0 or OpenAPI 3.0 to 3.2, and say so in "swagger" or "openapi".');
    this.root = others.length > 0 ? withField(main, FILES_KEY, others) : main;
    for (const reference of rewriter.references) this.#requireTarget(reference);
    if (isSwagger2) this.root = upgradeSwagger2(this.root);
  }

  /** Returns undefined if the reference leads nowhere. */
  readonly resolveRef = (reference: string): Json | undefined =>
    reference.startsWith('#') ? resolveJsonRef(this.root, reference) : undefined;

  /** Returns the value at a path of keys, and resolves `$ref` at every step. */
  field(value: Json | undefined, ...keys: string[]): Json | undefined {
    return keys.reduce((outer, key) => this.#followRef(getField(outer, key)), this.#followRef(value));
  }

  /**
   * Returns the entries of the object at a path of keys, with each `$ref` resolved. It is empty if there is no object.
   */
  entries(value: Json | undefined, ...keys: string[]): [string, Json][] {
    const object = this.field(value, ...keys);
    return isObject(object) ? Object.entries(object).map(([key, field]) => [key, this.#followRef(field)]) : [];
  }

  /**
   * Returns the elements of the array at a path of keys, with each `$ref` resolved. It is empty if there is no array.
   */
  list(value: Json | undefined, ...keys: string[]): Json[] {
    const list = this.field(value, ...keys);
    return isArray(list) ? list.map((element) => this.#followRef(element)) : [];
  }

  #requireTarget(reference: string): Json {
    const target = resolveJsonRef(this.root, reference);
    if (target === undefined) throw new Error(`the $ref ${quote(reference)} leads nowhere.`);
    return target;
  }

  #followRef<T extends Json | undefined>(value: T, hops = 0): T | Json {
    const reference = getField(value, '$ref');
    if (hops > MAX_REF_HOPS) throw new Error(`the $ref ${quote(reference as string)} leads only to itself.`);
    return typeof reference === 'string' ? this.#followRef(this.resolveRef(reference) ?? null, hops + 1) : value;
  }
}
