import type { PatchLimits } from '../../json/json-patch.js';
import { isArray, type Json } from '../../json/value.js';
import type { Dataset } from '../dataset.js';
import { getIdText } from '../ids.js';
import type { Access } from '../locate.js';

/**
 * What a caller wants to do. `remove` needs write access. If the item to remove is an account, the caller must also
 * pass `AccessRules.mayManageAccount`.
 */
export type CheckedAccess = Access | 'remove';

/**
 * The access and validation rules of `DataService`. They run inside the write, so they see the data that it changes.
 */
export interface WriteChecks {
  /**
   * Returns true if the caller has this access to the item. Without `item`, returns true unless the caller is denied
   * this access to the whole resource.
   */
  allows(access: CheckedAccess, resource: string, item?: Json): boolean;
  /** Throws if `allows` would return false. */
  require(access: CheckedAccess, resource: string, item?: Json): void;
  /**
   * Validates the new value of an item or a single object. Returns the value to store, in which the owner field may
   * have been set or a password removed. `before` is the stored value, or undefined for a new one.
   */
  validate(resource: string, before: Json | undefined, after: Json): Json;
  /** Returns true if an id must not be assigned even though no item has it, such as the id of a deleted account. */
  isRetiredId(resource: string, idText: string): boolean;
}

export const NO_CHECKS: WriteChecks = {
  allows: () => true,
  require() {},
  validate: (_resource, _before, after) => after,
  isRetiredId: () => false,
};

/** What is needed to plan a write, that is, to compute its changes and events without applying them. */
export interface PlanContext {
  readonly dataset: Dataset;
  readonly limits: PatchLimits;
  /** Checks the caller's access, and validates the written values. */
  readonly checks: WriteChecks;
}

/** Validates a resource that is replaced whole. Unchanged items are skipped. */
export function validateResource({ dataset, checks }: PlanContext, name: string, value: Json): Json {
  const collection = dataset.collection(name);
  if (!isArray(value)) return checks.validate(name, collection ? undefined : dataset.getValue(name), value);
  if (checks === NO_CHECKS) return value;
  return value.map((item) => {
    const id = getIdText(item, dataset.conventions.getIdField(name));
    const before = id === undefined ? undefined : collection?.find(id)?.value;
    return before === item ? item : checks.validate(name, before, item);
  });
}
