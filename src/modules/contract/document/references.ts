import { existsSync } from 'node:fs';
import { unescape } from 'node:querystring';
import { dirname, resolve } from 'node:path';
import { quote } from '../../../core/errors.js';
import { buildObject, isArray, isObject, type Json } from '../../../core/json/value.js';

/** The key under which referenced files are embedded, so that the contract becomes a single document. */
export const FILES_KEY = 'x-files';

/**
 * The OpenAPI keywords whose value is a map with names that the user chooses. In such a map, a key such as `default` or
 * `example` has no special meaning.
 */
const NAME_MAP_KEYS =
  /^(?:properties|patternProperties|schemas|definitions|\$defs|responses|headers|parameters|requestBodies|examples|links|encoding|securitySchemes)$/;
/** The keywords whose value is literal data, in which `$ref` is not a reference. */
const DATA_KEYS = /^(?:example|default|const|enum|value|dataValue)$/;

/** Rewrites each `$ref` of a contract and of its files, so that it points into the single document. */
export class ReferenceRewriter {
  /** The main file, followed by each file that a rewritten `$ref` leads to. */
  readonly files: string[];
  /** The rewritten references whose target must exist, which are all those outside of `x-` extensions. */
  readonly references: string[] = [];

  constructor(mainFile: string) {
    this.files = [mainFile];
  }

  /**
   * Returns a copy of `value`, which was read from `file`, with its references rewritten. A `$ref` inside an example is
   * data, and is left alone. A `$ref` inside an `x-` extension is rewritten only if it leads to a JSON or YAML file
   * that exists.
   */
  rewrite(value: Json, file: string, isNameMap = false, isInExtension = false): Json {
    if (isArray(value)) return value.map((element) => this.rewrite(element, file, false, isInExtension));
    if (!isObject(value)) return value;
    return buildObject(
      Object.entries(value).map(([key, field]) => {
        if (key === '$ref' && typeof field === 'string')
          return [key, this.#rewriteReference(field, file, isInExtension)];
        // A key that is a media type has an example as its value in Swagger 2, so that value is left alone.
        if (isNameMap)
          return [key, /^[\w.+-]+\/[\w.+-]+$/.test(key) ? field : this.rewrite(field, file, false, isInExtension)];
        if (DATA_KEYS.test(key) || (key === 'examples' && isArray(field))) return [key, field];
        return [key, this.rewrite(field, file, NAME_MAP_KEYS.test(key), isInExtension || key.startsWith('x-'))];
      }),
    );
  }

  #rewriteReference(original: string, file: string, isOptional: boolean): string {
    const isUrl = /^[a-z][a-z\d+.-]+:|^\/\//i.test(original);
    if (isUrl && isOptional) return original;
    if (isUrl) throw new Error(`a $ref may lead only to a file, not to ${quote(original)}.`);
    const [name = '', pointer = ''] = original.split('#');
    const target = name ? resolve(dirname(file), unescape(name)) : file;
    if (isOptional && !(existsSync(target) && /\.(?:json|ya?ml)$/i.test(target))) return original;
    if (!this.files.includes(target)) this.files.push(target);
    const index = this.files.indexOf(target);
    const reference = index === 0 ? `#${pointer}` : `#/${FILES_KEY}/${index - 1}${pointer}`;
    if (!isOptional) this.references.push(reference);
    return reference;
  }
}
