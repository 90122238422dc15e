import { randomUUID } from 'node:crypto';
import { Problem, quote } from '../../../core/errors.js';
import { toWords } from '../../../core/generate/field.js';
import { toSingular } from '../../../core/inflect.js';
import { getValueAt, withValueAt } from '../../../core/json/paths.js';
import {
  buildObject,
  getField,
  isEqual,
  isObject,
  type Json,
  type JsonArray,
  type JsonObject,
  withField,
} from '../../../core/json/value.js';
import type { StoredUpload } from '../../../data/uploads/upload.service.js';
import type { StatefulCall } from '../contract-call.js';
import type { Contract } from '../contract.js';
import { findKey, normalizeName } from '../document/schemas.js';
import { ATTRIBUTES_FIELD, NESTED_KEY_FIELD, PARENT_FIELD } from '../resources/resource.js';
import { convertText } from '../validation/text-values.js';
import { addFileFields } from './file-fields.js';

const CREATED_NAME = /\b(?:created|creation|inserted)\b/;
const UPDATED_NAME = /\b(?:updated|modified|changed)\b/;

/** Applies the body of a plain JSON PATCH to a stored value. Unlike in a merge patch, null is stored as a value. */
export function mergeDeeply(stored: Json | undefined, changes: Json): Json {
  if (!isObject(stored) || !isObject(changes)) return changes;
  return buildObject([
    ...Object.entries(stored),
    ...Object.entries(changes).map(([key, value]): [string, Json] => [key, mergeDeeply(getField(stored, key), value)]),
  ]);
}

/**
 * Computes the fields of the item that a request writes, such as its defaults, timestamps and read-only fields.
 *
 * A strict resource is a plain REST collection (see `Resource.isStrict`). `attributes` is the field under which
 * JSON:API and Strapi nest most of an item's fields.
 */
export class ItemFields {
  /** The schema of each item field that at least one of the resource's responses declares. */
  readonly #responseFields = new Map<string, Json>();

  constructor(
    private readonly contract: Contract,
    private readonly call: StatefulCall,
  ) {
    for (const schema of call.action.resource.responseSchemas.toReversed())
      for (const [key, field] of contract.schemas.getFields(schema)) this.#responseFields.set(key, field);
  }

  /**
   * Renames the fields that a request spells differently than the responses: `FriendlyName` becomes `friendly_name`,
   * and `Details.Message` becomes the nested field `details.message`. A strict resource gets only the second change.
   */
  withResponseFieldNames(body: JsonObject): JsonObject {
    const keys = [...this.#responseFields.keys()];
    const entries: [string, Json][] = [];
    const nested: [string[], Json][] = [];
    for (const [key, value] of Object.entries(body)) {
      const responseKey = findKey(keys, key);
      const path = responseKey === undefined ? this.#findNestedPath(key, body) : undefined;
      const isRenamed =
        responseKey !== undefined && !Object.hasOwn(body, responseKey) && !this.call.action.resource.isStrict;
      if (path) nested.push([path, value]);
      else entries.push([isRenamed ? responseKey : key, value]);
    }
    return nested.reduce<Json>(
      (item, [path, value]) => withValueAt(item, path, value) ?? item,
      buildObject(entries),
    ) as JsonObject;
  }

  withFileFields(item: JsonObject, upload: StoredUpload | undefined): JsonObject {
    return addFileFields(item, upload, this.#responseFields);
  }

  /** Sets the fields that repeat a path parameter, as `ownerId` does under `/owners/{ownerId}/pets`. */
  withParentFields(item: JsonObject): JsonObject {
    const { action, operation, pathValues } = this.call;
    const parameters = [...pathValues].slice(0, action.hasIdInPath ? -1 : undefined);
    const keys = [...this.#responseFields.keys()].filter((key) => key !== action.resource.idField);
    let result = item;
    for (const [name, text] of parameters) {
      const parentWord =
        operation.template
          .slice(0, operation.template.indexOf(`/{${name}}`))
          .split('/')
          .at(-1) ?? '';
      const parentName = toSingular(parentWord);
      const names = normalizeName(name).startsWith(normalizeName(parentName))
        ? [name, `${parentName}Id`]
        : [parentName + name, `${parentName}Id`];
      const key = names.map((candidate) => findKey(keys, candidate)).find(Boolean);
      const schema = this.#responseFields.get(key ?? '');
      if (key !== undefined && !this.contract.schemas.isObject(schema))
        result = withField(result, key, convertText(text, schema, this.contract.schemas));
    }
    return result;
  }

  /**
   * Returns the item that a PUT stores: the body, plus the stored fields that survive a replacement. Those are
   * `_parent` and `_key`, the fields that a response requires, and the fields that the body's schema omits or marks as
   * `readOnly` or `writeOnly`. A field that no schema declares survives only if the body may have no additional
   * properties. If the operation takes a body whose schema lists no fields, that body can set any field, so none counts
   * as omitted.
   */
  withPreservedFields(body: JsonObject, stored: JsonObject): JsonObject {
    const { schemas } = this.contract;
    const { bodySchema } = this.call.action;
    const writable = [...schemas.getFields(bodySchema)].filter(
      ([, field]) => !schemas.get(field, 'readOnly') && !schemas.get(field, 'writeOnly'),
    );
    const writableKeys = writable.map(([key]) => key);
    const isDeclared = (key: string): boolean =>
      this.#responseFields.has(key) ||
      this.call.action.resource.requestSchemas.some((schema) => schemas.getFields(schema).has(key));
    const isPreserved = (key: string): boolean => {
      if (
        schemas.get(this.#responseFields.get(key), 'readOnly') === true ||
        this.#isRequiredInResponse(key) ||
        key === PARENT_FIELD ||
        key === NESTED_KEY_FIELD
      )
        return true;
      if (schemas.getFields(bodySchema).size === 0 && this.call.operation.bodies.length > 0) return false;
      return (
        findKey(writableKeys, key) === undefined &&
        (isDeclared(key) || schemas.get(bodySchema, 'additionalProperties') === false)
      );
    };
    const entries = Object.entries(stored).filter(([key]) => Object.hasOwn(body, key) || isPreserved(key));
    const item = buildObject([...entries, ...Object.entries(body)]);
    // A body that sends the fields of `attributes` at its top level does not remove the attributes that it omits.
    const [storedAttributes, sentAttributes] = [stored, body].map((each) => getField(each, ATTRIBUTES_FIELD));
    return isObject(storedAttributes) && isObject(sentAttributes) && this.#sendsFlatAttributes()
      ? withField(
          item,
          ATTRIBUTES_FIELD,
          buildObject([...Object.entries(storedAttributes), ...Object.entries(sentAttributes)]),
        )
      : item;
  }

  /** Throws if a `test`, `copy` or `move` step of a JSON Patch would reveal a field that no response shows. */
  rejectHiddenReads(patch: JsonArray): void {
    const { schemas } = this.contract;
    const { requestSchemas, responseSchemas } = this.call.action.resource;
    const hiddenKeys = [...requestSchemas, ...responseSchemas]
      .flatMap((schema) => [...schemas.getFields(schema)])
      .filter(
        ([key, field]) =>
          schemas.get(field, 'writeOnly') === true || (this.#responseFields.size > 0 && !this.#responseFields.has(key)),
      )
      .map(([key]) => key);
    for (const step of patch) {
      const pointer = getField(step, getField(step, 'op') === 'test' ? 'path' : 'from');
      const key = hiddenKeys.find((each) => pointer === '' || `${pointer as string}/`.startsWith(`/${each}/`));
      if (key !== undefined)
        throw new Problem('invalid_body', `A patch may not read ${quote(key)}, which no response shows.`);
    }
  }

  /**
   * Restores the stored values of `readOnly` fields. A strict resource accepts changes to them, so that a test can set
   * any value.
   */
  withReadOnlyFields(item: JsonObject, stored: JsonObject): JsonObject {
    if (this.call.action.resource.isStrict) return item;
    const isReadOnly = ([key]: [string, Json]): boolean =>
      this.contract.schemas.get(this.#responseFields.get(key), 'readOnly') === true;
    return buildObject([...Object.entries(item), ...Object.entries(stored).filter(isReadOnly)]);
  }

  /** Sets fields such as `updatedAt` to now, unless the request has changed them or they are writable in its body. */
  withUpdateTime(item: JsonObject, stored: JsonObject): JsonObject {
    let result = item;
    for (const [key, schema] of this.#responseFields) {
      const now =
        UPDATED_NAME.test(toWords(key)) && !this.#isSettableByRequest(key)
          ? this.#getCurrentTime(key, schema)
          : undefined;
      if (now !== undefined && isEqual(getField(item, key), getField(stored, key)))
        result = withField(result, key, now);
    }
    return result;
  }

  /** Sets the timestamps under `attributes`, unless the request has given them or the resource is strict. */
  withAttributeTimes(item: JsonObject, stored: Json | undefined): JsonObject {
    const attributes = getField(item, ATTRIBUTES_FIELD);
    if (this.call.action.resource.isStrict || !isObject(attributes)) return item;
    const fields = this.contract.schemas.getFields(this.#responseFields.get(ATTRIBUTES_FIELD));
    const times = [...fields].flatMap(([key, schema]): [string, Json][] => {
      const [words, value] = [toWords(key), getField(attributes, key)];
      const storedValue = getValueAt(stored, [ATTRIBUTES_FIELD, key]);
      let time: Json | undefined;
      if (UPDATED_NAME.test(words)) {
        if (value === undefined || isEqual(value, storedValue)) time = this.#getCurrentTime(key, schema);
      } else if (CREATED_NAME.test(words) && value === undefined)
        time = storedValue ?? this.#getCurrentTime(key, schema);
      return time === undefined ? [] : [[key, time]];
    });
    return withField(item, ATTRIBUTES_FIELD, buildObject([...Object.entries(attributes), ...times]));
  }

  /**
   * Adds the fields that a real server would set: required fields, defaults and timestamps. Unless the resource is
   * strict, a new item also gets every field that the request cannot set, with its value from `example` if possible.
   * The fields in `skippedKeys` are never added.
   */
  withServerFields(
    item: JsonObject,
    example: Json | undefined,
    skippedKeys: readonly (string | undefined)[],
    isNew: boolean,
  ): JsonObject {
    const { schemas } = this.contract;
    const { resource, bodySchema } = this.call.action;

    const added = [...this.#responseFields].flatMap(([key, schema]): [string, Json][] => {
      if (Object.hasOwn(item, key) || skippedKeys.includes(key) || schemas.get(schema, 'writeOnly') === true) return [];
      const defaultValue =
        schemas.get(schemas.getFields(bodySchema).get(key), 'default') ?? schemas.get(schema, 'default');
      const isTimestamp =
        [CREATED_NAME, UPDATED_NAME].some((pattern) => pattern.test(toWords(key))) && !this.#isSettableByRequest(key);
      const now = isTimestamp ? this.#getCurrentTime(key, schema) : undefined;
      if ((defaultValue ?? now) !== undefined) return [[key, defaultValue ?? now ?? null]];
      const isWanted =
        this.#isRequiredInResponse(key) || (isNew && !resource.isStrict && !this.#isSettableByRequest(key));
      return isWanted
        ? [
            [
              key,
              this.#createInitialValue(
                key,
                schema,
                this.#isSettableByRequest(key) ? undefined : getField(example, key),
              ),
            ],
          ]
        : [];
    });
    return buildObject([...Object.entries(item), ...added]);
  }

  /**
   * Returns the path in the item for a key of the body, or undefined if the key is not that of a nested field. Forms
   * send a nested field as `address.city` or `address[city]`. A request may also send at its top level a field that the
   * responses have under `attributes`.
   */
  #findNestedPath(key: string, body: JsonObject): string[] | undefined {
    const { schemas } = this.contract;
    const attribute = findKey(schemas.getFields(this.#responseFields.get(ATTRIBUTES_FIELD)).keys(), key);
    if (attribute !== undefined && this.#sendsFlatAttributes()) return [ATTRIBUTES_FIELD, attribute];
    const [, outerName = '', innerName = ''] = /^(\w+)[.[](\w+)\]?$/.exec(key) ?? [];
    const outerKey = findKey(this.#responseFields.keys(), outerName);
    const schema = this.#responseFields.get(outerKey ?? '');
    if (outerKey === undefined || Object.hasOwn(body, outerKey) || (schemas.getType(schema) ?? 'object') !== 'object')
      return undefined;
    const undeclaredKey = outerKey === outerName ? innerName : innerName.charAt(0).toLowerCase() + innerName.slice(1);
    return [outerKey, findKey(schemas.getFields(schema).keys(), innerName) ?? undeclaredKey];
  }

  /** Whether the request's schema has the item's fields at its top level, instead of under `attributes`. */
  #sendsFlatAttributes(): boolean {
    const { resource, bodySchema } = this.call.action;
    const fields = this.contract.schemas.getFields(bodySchema);
    return !resource.isStrict && fields.size > 0 && !fields.has(ATTRIBUTES_FIELD);
  }

  #isRequiredInResponse(key: string): boolean {
    return this.call.action.resource.responseSchemas.some((schema) => this.contract.schemas.isRequired(schema, key));
  }

  #isSettableByRequest(key: string): boolean {
    const { schemas } = this.contract;
    const fields = schemas.getFields(this.call.action.bodySchema);
    const bodyKey = findKey(fields.keys(), key);
    return bodyKey !== undefined && schemas.get(fields.get(bodyKey), 'readOnly') !== true;
  }

  /** Returns the current time in the field's format, or undefined if the field is not a date or a timestamp. */
  #getCurrentTime(key: string, schema: Json): Json | undefined {
    const { schemas } = this.contract;
    const format = schemas.get(schema, 'format');
    const now = new Date().toISOString();
    if (format === 'date') return now.slice(0, 'YYYY-MM-DD'.length);
    if (format === 'date-time') return now;
    if (!/^(?:date |last )?(?:created|updated|modified)(?: (?:at|on|date|time))?$/.test(toWords(key))) return undefined;
    if (schemas.getType(schema) === 'integer') return Math.floor(Date.now() / 1000);
    return schemas.getType(schema) === 'string' && !schemas.get(schema, 'pattern') && format === undefined
      ? now
      : undefined;
  }

  /** Creates the initial value of a field that the request did not send. Counters start at 0, and lists start empty. */
  #createInitialValue(key: string, schema: Json, example: Json | undefined): Json {
    const { schemas, examples } = this.contract;
    const type = schemas.getType(schema);
    const [firstChoice] = [schemas.get(schema, 'const') ?? schemas.get(schema, 'enum') ?? []].flat();
    const isUnique = /^(?:id|uuid|slug|token|key)$/.test(toWords(key)) || schemas.get(schema, 'format') === 'uuid';
    if (type === 'array' && !schemas.get(schema, 'minItems')) return [];
    if (/\b(?:count|total)$/.test(toWords(key)) && type === 'integer' && !schemas.get(schema, 'minimum')) return 0;
    if (example !== undefined && !isUnique) return example;
    if (schemas.getSummary(schema).isNullable && type !== undefined && !isUnique) return null;
    if (firstChoice !== undefined) return firstChoice;
    if (type === 'boolean') return false;
    return (
      this.#getCurrentTime(key, schema) ??
      examples.generate(schema, this.call.action.resource.lastPathWord, { key, variant: randomUUID() })
    );
  }
}
