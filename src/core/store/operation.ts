import type { Json } from '../json/value.js';
import type { Change, Data } from './change.js';
import type { Id } from './ids.js';
import type { Path } from './locate.js';

/** Fingerprints of the target's JSON, or `*` for any value at all. */
export type Fingerprints = readonly string[] | '*';

/** Checked inside the write, so that of two writers with one fingerprint only the first passes. */
export interface Precondition {
  readonly match?: Fingerprints | undefined;
  readonly noneMatch?: Fingerprints | undefined;
}

interface Targeted {
  readonly path: Path;
  readonly precondition?: Precondition | undefined;
}

/** Adds an item, or an array of items, to a list. */
export interface AddOperation {
  readonly kind: 'add';
  readonly path: Path;
  readonly value: Json;
}

export interface ReplaceOperation extends Targeted {
  readonly kind: 'replace';
  readonly value: Json;
  readonly createsMissing: boolean;
}

/** `shallow` sets the given fields whole, null too. */
export type PatchFormat = 'merge' | 'json' | 'shallow';

export interface PatchOperation extends Targeted {
  readonly kind: 'patch';
  readonly format: PatchFormat;
  readonly patch: Json;
}

export interface RemoveOperation extends Targeted {
  readonly kind: 'remove';
  /** Collections whose items go too, if they point at the removed one. */
  readonly dependents: readonly string[];
}

/** What code made of whole resources, which it had read as `base`. A name that `written` lacks is dropped. */
export interface RewriteOperation {
  readonly kind: 'rewrite';
  readonly base: Data;
  readonly written: Data;
}

export interface ReplaceAllOperation {
  readonly kind: 'replaceAll';
  readonly data: Data;
  /** The other resources then stay as they are. */
  readonly only?: readonly string[] | undefined;
}

/** What every protocol translates a write into. */
export type Operation =
  AddOperation | ReplaceOperation | PatchOperation | RemoveOperation | RewriteOperation | ReplaceAllOperation;

export interface WriteResult {
  /** The target as it now is; after a removal, as it was. For an array of new items, that array. */
  readonly value: Json;
  /** What the value is called: `user` for an item of `users`. */
  readonly name: string;
  /** Set where the value is an item of a collection, or an array of new ones. */
  readonly idField?: string | undefined;
  /** For added items: the list that holds them, and their ids. */
  readonly added?: { readonly path: Path; readonly idField: string; readonly ids: readonly Id[] };
}

/** One for each item that a committed write touched. A null id stands for the whole resource. */
export interface ChangeEvent {
  readonly method: 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  readonly resource: string;
  readonly id: Id | null;
  /** As it now is; after a removal, as it was. Null for a whole collection. */
  readonly value: Json;
}

/** What an operation would do. Making one changes nothing. */
export interface Plan {
  readonly changes: readonly Change[];
  readonly events: readonly ChangeEvent[];
  readonly result: WriteResult;
}
