import { randomUUID } from 'node:crypto';
import { fieldOf, isArray, isObject, type Json, type JsonObject, objectFrom } from '../../core/json/value.js';
import type { Contract } from './contract.js';
import type { ContractDocument } from './document.js';

const FRESH_VALUES = new Map<Json | undefined, () => string>([
  ['uuid', randomUUID],
  ['date-time', () => new Date().toISOString()],
  ['date', () => new Date().toISOString().slice(0, 'YYYY-MM-DD'.length)],
]);

/** Removes the `writeOnly` fields, which a response must not contain. */
export function withoutWriteOnly(value: Json, schema: Json | undefined, document: ContractDocument): Json {
  if (schema === undefined) return value;
  if (isArray(value)) return value.map((each) => withoutWriteOnly(each, document.inSchema(schema, 'items'), document));
  if (!isObject(value)) return value;
  return objectFrom(
    Object.entries(value).flatMap(([key, field]): [string, Json][] => {
      const own = document.inSchema(schema, 'properties', key);
      return document.inSchema(own, 'writeOnly') === true ? [] : [[key, withoutWriteOnly(field, own, document)]];
    }),
  );
}

/** Adds the required `readOnly` fields that the item lacks. Each keeps its value from `before`, or is generated. */
export function withReadOnly(
  item: JsonObject,
  before: Json | undefined,
  { itemSchema, idField }: { readonly itemSchema: Json; readonly idField: string },
  { document, examples }: Contract,
): JsonObject {
  const required = new Set(document.partsOf(itemSchema).flatMap((part) => document.list(part, 'required') as string[]));
  const added = [...required].flatMap((key): [string, Json][] => {
    const schema = document.inSchema(itemSchema, 'properties', key);
    if (key === idField || Object.hasOwn(item, key) || document.inSchema(schema, 'readOnly') !== true) return [];
    const fresh = FRESH_VALUES.get(document.inSchema(schema, 'format'));
    return [[key, fieldOf(before, key) ?? fresh?.() ?? examples.madeFrom(schema) ?? null]];
  });
  return objectFrom([...Object.entries(item), ...added]);
}
