import type { JsonNumber } from '../json/number.js';
import { isArray, type Json, type JsonObject } from '../json/value.js';
import type { Change, Data } from './change.js';
import type { Dataset } from './dataset.js';
import type { Id } from './ids.js';
import type { Path } from './locate.js';
import type { PlanContext } from './plan/plan-context.js';
import type { Reader } from './reader.js';

/** The hashes from a request's ETags (see `computeFingerprint`), or `*` to match any value. */
export type Fingerprints = readonly string[] | '*';

/**
 * If-Match and If-None-Match. They are checked inside the write, so only one of two writes with the same ETag passes.
 */
export interface Precondition {
  readonly match?: Fingerprints | undefined;
  readonly noneMatch?: Fingerprints | undefined;
  /** The error hint that says where to get the current ETag. Set it if a GET of the same URL does not return it. */
  readonly hint?: string;
}

interface TargetedOperation {
  readonly path: Path;
  readonly precondition?: Precondition | undefined;
}

/** Adds an item, or an array of items, to a list. */
export interface AddOperation {
  readonly kind: 'add';
  readonly path: Path;
  readonly value: Json;
}

export interface ReplaceOperation extends TargetedOperation {
  readonly kind: 'replace';
  readonly value: Json;
  /** Whether the target is created if it does not exist. Otherwise, a missing target is an error. */
  readonly createsMissing: boolean;
}

/**
 * `merge` is a JSON Merge Patch, and `json` is a JSON Patch. `shallow` replaces each given top-level field, and stores
 * null instead of removing the field.
 */
export type PatchFormat = 'merge' | 'json' | 'shallow';

export interface PatchOperation extends TargetedOperation {
  readonly kind: 'patch';
  readonly format: PatchFormat;
  readonly patch: Json;
}

export interface RemoveOperation extends TargetedOperation {
  readonly kind: 'remove';
  /** The collections whose items are also removed if they reference the removed item. */
  readonly dependents: readonly string[];
}

/**
 * Saves changes that user code made to whole resources. `base` is what the code read, and `written` is what it wants to
 * store. A resource that is in `base` but not in `written` is dropped.
 */
export interface RewriteOperation {
  readonly kind: 'rewrite';
  readonly base: Data;
  readonly written: Data;
  /** Whether the write fails if another write has changed the same value since. By default, the user code wins. */
  readonly failsOnConflict?: boolean;
  /** Whether the write is saved even with `Api.DiscardWrites`. The library sets this for the host app's own writes. */
  readonly isNeverDiscarded?: boolean;
}

/**
 * `path` is relative to the operation's path. `default` sets the value only if it is missing or null. `add` increments
 * a number.
 */
export type Transform = { readonly path: Path } & (
  | { readonly op: 'set' | 'default'; readonly value: Json }
  | { readonly op: 'add'; readonly amount: JsonNumber }
  | { readonly op: 'remove' }
);

/** Changes several values atomically. In its paths, a number is an array position, not an id. */
export interface TransformOperation extends TargetedOperation {
  readonly kind: 'transform';
  readonly transforms: readonly Transform[];
  /**
   * Whether a value must exist at `path` before the write. If so, a missing value is a 404, and the result is the value
   * from before the write. A DELETE request sets this, so that its result is the removed value.
   */
  readonly mustExist?: boolean;
}

/** Why the data is replaced: a reset, the restore of a snapshot or a backup, or a request that sends new data. */
export type ReplacementCause = 'reset' | 'snapshot' | 'backup' | 'request';

export interface ReplaceAllOperation {
  readonly kind: 'replaceAll';
  readonly data: Data;
  /** If set, only these resources are replaced. */
  readonly only?: readonly string[] | undefined;
  readonly precondition?: Precondition | undefined;
  /**
   * Whether the data is an earlier state of the store. Only such a write may change the data's entries that declare
   * mock routes (see `mock-entries.ts`), because their content does not come from a client.
   */
  readonly isRestoring?: boolean;
  /** Whether the store may save only the items that differ from the current data, instead of all the data. */
  readonly savesDifference?: boolean;
  /** Recorded in the backup of the replaced data. The default is `request`. */
  readonly cause?: ReplacementCause;
}

/**
 * Adds items to several collections at once, and creates the missing collections. `createItems` runs inside the write,
 * so it sees the current data. It must assign the ids, and pass each item through `context.checks.validate`.
 */
export interface BulkAddOperation {
  readonly kind: 'bulkAdd';
  readonly createItems: (context: PlanContext) => ReadonlyMap<string, readonly Json[]>;
}

export interface StepOptions {
  /** Whether the step skips the access rules and validation. The server sets this to write its own records. */
  readonly skipsRules?: boolean;
}

/** Reads and writes inside one commit. Each step sees the steps before it. */
export interface Transaction {
  readonly dataset: Dataset;
  /** Reads all the data, without access rules. Its queries cannot use regular expressions. */
  readonly reader: Reader;
  /** Returns true for an unused id that must not be assigned again, such as the id of a deleted account. */
  readonly isRetiredId: (resource: string, idText: string) => boolean;
  /** Throws unless the caller may change this item. */
  requireWritable(resource: string, item: Json): void;
  write(operation: Operation, options?: StepOptions): WriteResult;
  /** Stores an item under its own id, even if the dialect ignores ids in request bodies. Returns the stored item. */
  put(resource: string, item: JsonObject, options?: StepOptions): Json;
}

/**
 * A write that depends on the current data. `run` reads and writes atomically, and returns the result. The store calls
 * `run` again if it has to retry the write.
 */
export interface TransactionOperation {
  readonly kind: 'transaction';
  /** The path of the resource that the transaction mainly writes to. */
  readonly path: Path;
  readonly run: (transaction: Transaction) => Json;
}

/** A write, independent of the protocol. Every protocol translates its writes into operations. */
export type Operation =
  | AddOperation
  | BulkAddOperation
  | ReplaceOperation
  | PatchOperation
  | RemoveOperation
  | RewriteOperation
  | TransactionOperation
  | TransformOperation
  | ReplaceAllOperation;

export interface WriteResult {
  /** The target after the write, or before it for a removal. If an array of items was added, this is that array. */
  readonly value: Json;
  /** The name of the value, such as `user` for an item of `users`. */
  readonly name: string;
  /** Set if the value is an item of a collection, or an array of new items. */
  readonly idField?: string | undefined;
  /** Set by a transform. True if its path had no value before. */
  readonly isNew?: boolean;
  /** For added items: the list that holds them, and their ids. */
  readonly added?: { readonly path: Path; readonly idField: string; readonly ids: readonly Id[] };
}

/** Published for each item that a committed write touched. A null id means the whole resource. */
export interface ChangeEvent {
  readonly method: 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  readonly resource: string;
  readonly id: Id | null;
  /** The value after the write, or before it for a removal. Null for a whole collection. */
  readonly value: Json;
}

/** What an operation would do. Creating a plan does not change the data. */
export interface Plan {
  readonly changes: readonly Change[];
  readonly events: readonly ChangeEvent[];
  readonly result: WriteResult;
}

/** Returns the path of the added item, or the path of the list if an array of items was added. */
export function getAddedPath({ added, value }: WriteResult): Path | undefined {
  return added && (isArray(value) ? added.path : [...added.path, String(added.ids[0])]);
}

/** Creates the event for a resource that is replaced whole. Pass null for a resource that was removed. */
export function createSetEvent(resource: string, value: Json): ChangeEvent {
  return { method: 'PUT', resource, id: null, value: isArray(value) ? null : value };
}
