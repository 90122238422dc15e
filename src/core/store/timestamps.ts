import { getField, isObject, type Json, withField, withoutField } from '../json/value.js';
import type { TimestampFields } from './conventions.js';

export function isTimestampField({ created, updated }: TimestampFields, field: string | number | undefined): boolean {
  return field !== undefined && (field === created || field === updated);
}

/**
 * Sets the timestamps of an item that is written. `before` is the stored item, or undefined for a new one. Timestamps
 * in the request body are ignored, because a client that edits an item sends back the old ones.
 */
export function withTimestamps({ created, updated }: TimestampFields, before: Json | undefined, item: Json): Json {
  if ((created === undefined && updated === undefined) || !isObject(item)) return item;
  const now = new Date().toISOString();
  let stamped = item;
  if (created !== undefined) {
    const createdAt = before === undefined ? now : getField(before, created);
    stamped = createdAt === undefined ? withoutField(item, created) : withField(item, created, createdAt);
  }
  return updated === undefined ? stamped : withField(stamped, updated, now);
}
