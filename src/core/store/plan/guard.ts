import type { PatchLimits } from '../../json/json-patch.js';
import { isArray, type Json } from '../../json/value.js';
import type { Dataset } from '../dataset.js';
import { idTextOf } from '../ids.js';
import type { Access } from '../locate.js';

/** Removing an item is a write, but an account has a stricter rule for it. */
export type GuardedAccess = Access | 'remove';

/** The door's rules, asked inside the write, so that they see the data that it really changes. */
export interface Guard {
  /** With no item, whether the caller may do that to any item of the resource. */
  allows(access: GuardedAccess, resource: string, item?: Json): boolean;
  /** Throws where `allows` is false. */
  require(access: GuardedAccess, resource: string, item?: Json): void;
  /** Checks an item or a single object as it will be, and gives what to store. */
  vet(resource: string, before: Json | undefined, after: Json): Json;
  /** Whether an id must not be given out, though no item has it. */
  isRetired(resource: string, idText: string): boolean;
}

export const NO_GUARD: Guard = {
  allows: () => true,
  require() {},
  vet: (_resource, _before, after) => after,
  isRetired: () => false,
};

export interface Planning {
  readonly dataset: Dataset;
  readonly limits: PatchLimits;
  readonly guard: Guard;
}

/** Vets each item of a resource that is replaced whole, but for those that stay as they are. */
export function vetResource(dataset: Dataset, guard: Guard, name: string, value: Json): Json {
  const collection = dataset.collection(name);
  if (!isArray(value)) return guard.vet(name, collection ? undefined : dataset.valueOf(name), value);
  if (guard === NO_GUARD) return value;
  return value.map((item) => {
    const id = idTextOf(item, dataset.conventions.idFieldOf(name));
    const before = id === undefined ? undefined : collection?.find(id)?.value;
    return before === item ? item : guard.vet(name, before, item);
  });
}
