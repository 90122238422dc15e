import { randomUUID } from 'node:crypto';
import { getField, isArray, isObject, type Json, type JsonObject, buildObject } from '../../core/json/value.js';
import type { Contract, ContractCollection } from './contract.js';
import type { ContractDocument } from './document.js';

const VALUE_GENERATORS = new Map<Json | undefined, () => string>([
  ['uuid', randomUUID],
  ['date-time', () => new Date().toISOString()],
  ['date', () => new Date().toISOString().slice(0, 'YYYY-MM-DD'.length)],
]);

/** Removes the `writeOnly` fields, which a response must not contain. */
export function withoutWriteOnly(value: Json, schema: Json | undefined, document: ContractDocument): Json {
  if (schema === undefined) return value;
  if (isArray(value))
    return value.map((element) => withoutWriteOnly(element, document.findInSchema(schema, 'items'), document));
  if (!isObject(value)) return value;
  return buildObject(
    Object.entries(value).flatMap(([key, field]): [string, Json][] => {
      const fieldSchema = document.findInSchema(schema, 'properties', key);
      return document.findInSchema(fieldSchema, 'writeOnly') === true
        ? []
        : [[key, withoutWriteOnly(field, fieldSchema, document)]];
    }),
  );
}

/** Adds the required `readOnly` fields that the item lacks. Each keeps its value from `storedItem`, or is generated. */
export function withReadOnly(
  item: JsonObject,
  storedItem: Json | undefined,
  { itemSchema, idField }: ContractCollection,
  { document, examples }: Contract,
): JsonObject {
  const required = new Set(
    document.listSchemaParts(itemSchema).flatMap((part) => document.list(part, 'required') as string[]),
  );
  const added = [...required].flatMap((key): [string, Json][] => {
    const schema = document.findInSchema(itemSchema, 'properties', key);
    if (key === idField || Object.hasOwn(item, key) || document.findInSchema(schema, 'readOnly') !== true) return [];
    const generateValue = VALUE_GENERATORS.get(document.findInSchema(schema, 'format'));
    return [[key, getField(storedItem, key) ?? generateValue?.() ?? examples.generate(schema) ?? null]];
  });
  return buildObject([...Object.entries(item), ...added]);
}
