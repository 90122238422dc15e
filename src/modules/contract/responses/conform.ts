import { getList, getSchemaType } from '../../../core/generate/schema.js';
import { isNumber, toExactInteger } from '../../../core/json/number.js';
import {
  buildObject,
  getField,
  isArray,
  isContainer,
  isEqual,
  isObject,
  type Json,
  type JsonObject,
} from '../../../core/json/value.js';
import { isUploadPath } from '../../../core/upload-url.js';
import { isSecretName } from '../../../http/logging/secrets.js';
import type { Schemas } from '../document/schemas.js';
import { convertText } from '../validation/text-values.js';

export interface ConformOptions {
  readonly schemas: Schemas;
  /**
   * Returns a value for a required field that is missing or does not match its schema. If it returns undefined, the
   * field is left out.
   */
  readonly generate: (schema: Json, key: string) => Json | undefined;
  /** Called for a stored value that does not match its schema. */
  readonly onMismatch: (key: string) => void;
  /** Whether a value that its `enum` does not list counts as a mismatch. */
  readonly checksEnums: boolean;
  /** The server's origin, which is put before the path of an uploaded file if the schema demands an absolute URL. */
  readonly origin: string;
}

function hasType(value: Json, type: string | undefined): boolean {
  if (type === undefined) return true;
  if (isContainer(value)) return type === (isArray(value) ? 'array' : 'object');
  if (isNumber(value)) return type === 'number' || (type === 'integer' && toExactInteger(value) !== undefined);
  return type === typeof value;
}

/**
 * Rates how well an object matches one branch of a `oneOf` or an `anyOf`. A field that contradicts its `const` or
 * `enum` costs 100 points, which in effect rules the branch out.
 */
function rateBranch(value: Json, branch: JsonObject, schemas: Schemas): number {
  if (!isObject(value)) return 0;
  let rating = -getList(branch, 'required').filter((key) => getField(value, key as string) === undefined).length;
  for (const [key, schema] of schemas.getFields(branch)) {
    const field = getField(value, key);
    const choices = [schemas.get(schema, 'const') ?? schemas.get(schema, 'enum') ?? []].flat();
    if (field !== undefined)
      rating += choices.length === 0 || choices.some((choice) => isEqual(choice, field)) ? 1 : -100;
  }
  return rating;
}

function conformObject(
  value: JsonObject,
  branch: JsonObject,
  siblingSchemas: readonly Json[],
  options: ConformOptions,
): JsonObject {
  const { schemas, generate, onMismatch } = options;
  const fields = schemas.getFields(branch);
  const required = getList(branch, 'required') as readonly string[];
  const entries: [string, Json][] = [];
  for (const key of new Set([...Object.keys(value), ...required])) {
    const stored = getField(value, key);
    const schema = fields.get(key);
    const siblingFields = siblingSchemas.flatMap((sibling) => schemas.getFields(sibling).get(key) ?? []);
    if (schema === undefined && stored !== undefined && !required.includes(key)) {
      // A field that only a sibling schema declares is hidden. But a schema without any fields allows the whole item,
      // so it hides such a field only if the name suggests a secret, or the sibling marks it `writeOnly`.
      const isHidden = siblingFields.some(
        (field) => fields.size > 0 || isSecretName(key) || schemas.get(field, 'writeOnly') === true,
      );
      if (!isHidden && branch.additionalProperties !== false) entries.push([key, stored]);
    } else if (schemas.get(schema, 'writeOnly') !== true) {
      const conformed = stored === undefined ? undefined : conformToSchema(stored, schema, siblingFields, options);
      if (conformed === undefined && stored !== undefined && stored !== null) onMismatch(key);
      const field = conformed === undefined && required.includes(key) ? generate(schema ?? {}, key) : conformed;
      if (field !== undefined) entries.push([key, field]);
    }
  }
  return buildObject(entries);
}

/**
 * Gives a stored value the shape of a response's schema, and adds missing required fields. `siblingSchemas` are the
 * schemas that other requests and responses have for the same value. A field that they declare and `schema` does not,
 * such as a password, is left out. Returns undefined if the value has another type and cannot be converted, or if
 * `checksEnums` is set and the schema's `enum` lacks the value. One such element makes a whole array undefined.
 */
export function conformToSchema(
  value: Json,
  schema: Json | undefined,
  siblingSchemas: readonly Json[],
  options: ConformOptions,
): Json | undefined {
  const { schemas } = options;
  const { branches, isNullable } = schemas.getSummary(schema);
  if (value === null) return isNullable ? null : undefined;
  const branchesOfSameType = branches.filter((branch) => hasType(value, getSchemaType(branch)));
  const [branch] =
    branchesOfSameType.length > 1
      ? branchesOfSameType.toSorted((a, b) => rateBranch(value, b, schemas) - rateBranch(value, a, schemas))
      : branchesOfSameType;
  if (!branch) {
    if (isContainer(value)) return undefined;
    const converted = convertText(String(value), schema, schemas);
    return branches.some((each) => hasType(converted, getSchemaType(each)))
      ? conformToSchema(converted, schema, siblingSchemas, options)
      : undefined;
  }
  if (isObject(value)) return conformObject(value, branch, siblingSchemas, options);
  if (branch.format === 'uri' && typeof value === 'string' && isUploadPath(value)) return options.origin + value;
  if (!isArray(value)) {
    const isAllowed = (each: JsonObject): boolean =>
      !isArray(each.enum) || each.enum.some((choice) => isEqual(choice, value));
    return !options.checksEnums || branchesOfSameType.some(isAllowed) ? value : undefined;
  }
  const siblingElements = siblingSchemas.flatMap((sibling) => schemas.getElements(sibling) ?? []);
  const elements = value.map((element) => conformToSchema(element, branch.items, siblingElements, options));
  return elements.every((element) => element !== undefined) ? elements : undefined;
}
