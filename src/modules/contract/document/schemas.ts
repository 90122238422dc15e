import { flattenSchema, getList, getSchemaType, listBranches } from '../../../core/generate/schema.js';
import { getField, isArray, isObject, type Json, type JsonObject } from '../../../core/json/value.js';
import type { ContractDocument } from './document.js';

/** How many levels of nested `anyOf` and `oneOf` are expanded. */
const MAX_BRANCH_DEPTH = 4;

/** Ignores case and separators, so that `page_size`, `pageSize` and `PageSize` are the same name. */
export function normalizeName(name: string): string {
  return name.toLowerCase().replaceAll(/[^\p{L}\d]/gu, '');
}

/** Returns the key that is the same as `name`, or that differs from it only in case and separators. */
export function findKey(keys: Iterable<string>, name: string): string | undefined {
  const candidates = [...keys];
  return candidates.includes(name) ? name : candidates.find((key) => normalizeName(key) === normalizeName(name));
}

interface SchemaSummary {
  /**
   * The alternatives of `anyOf` and `oneOf`, except null. A schema without alternatives has itself as its one branch.
   */
  readonly branches: readonly JsonObject[];
  readonly isNullable: boolean;
  /** The properties of all branches together. */
  readonly fields: ReadonlyMap<string, Json>;
}

/** Looks up the types, fields and keywords of a contract's schemas, across `$ref`, `allOf`, `anyOf` and `oneOf`. */
export class Schemas {
  readonly #summaries = new Map<Json | undefined, SchemaSummary>();

  constructor(private readonly document: ContractDocument) {}

  getSummary(schema: Json | undefined): SchemaSummary {
    const isOnlyRef = isObject(schema) && Object.keys(schema).length === 1 && typeof schema.$ref === 'string';
    const key = isOnlyRef ? schema.$ref : schema;
    let summary = this.#summaries.get(key);
    if (!summary) this.#summaries.set(key, (summary = this.#analyze(schema)));
    return summary;
  }

  /** Returns the value of a keyword in the first branch that has it. */
  get(schema: Json | undefined, keyword: string): Json | undefined {
    return this.getSummary(schema).branches.find((branch) => getField(branch, keyword) !== undefined)?.[keyword];
  }

  /** Returns the type of the first branch that has one. Keywords can imply a type, as `properties` implies `object`. */
  getType(schema: Json | undefined): string | undefined {
    return this.getSummary(schema).branches.map(getSchemaType).find(Boolean);
  }

  getFields(schema: Json | undefined): ReadonlyMap<string, Json> {
    return this.getSummary(schema).fields;
  }

  /** Returns the schema at a path of field names. */
  getAt(schema: Json | undefined, path: readonly string[]): Json | undefined {
    return path.reduce((outer, key) => this.getFields(outer).get(key), schema);
  }

  /** Returns the schema of the elements, or undefined if the schema describes no array. */
  getElements(schema: Json | undefined): Json | undefined {
    return this.getType(schema) === 'array' ? (this.get(schema, 'items') ?? {}) : undefined;
  }

  /** Returns true if the first branch lists `key` as required. The other branches are ignored. */
  isRequired(schema: Json | undefined, key: string): boolean {
    return this.getSummary(schema)
      .branches.slice(0, 1)
      .some((branch) => getList(branch, 'required').includes(key));
  }

  isObject(schema: Json | undefined): boolean {
    return this.getType(schema) === 'object';
  }

  #analyze(schema: Json | undefined): SchemaSummary {
    const { resolveRef } = this.document;
    const expand = (flattened: JsonObject, depth: number): JsonObject[] => {
      const branches = depth < MAX_BRANCH_DEPTH ? listBranches(flattened, resolveRef) : [];
      return branches.length > 0 ? branches.flatMap((branch) => expand(branch, depth + 1)) : [flattened];
    };
    const all = expand(flattenSchema(schema, resolveRef), 0);
    const branches = all.filter(({ type }) => type !== 'null');
    const allowsNull = (branch: JsonObject): boolean =>
      branch.nullable === true ||
      branch['x-nullable'] === true ||
      (isArray(branch.enum) ? branch.enum.includes(null) : getSchemaType(branch) === undefined);
    const fields = new Map<string, Json>();
    for (const { properties } of branches)
      for (const [key, field] of Object.entries(isObject(properties) ? properties : {}))
        if (!fields.has(key)) fields.set(key, field);
    return { branches, fields, isNullable: branches.length < all.length || branches.some(allowsNull) };
  }
}
