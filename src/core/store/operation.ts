import type { JsonNumber } from '../json/number.js';
import { isArray, type Json } from '../json/value.js';
import type { Change, Data } from './change.js';
import type { Id } from './ids.js';
import type { Path } from './locate.js';

/** Fingerprints of the target's JSON, or `*` for any value at all. */
export type Fingerprints = readonly string[] | '*';

/** Checked inside the write, so that of two writers with one fingerprint only the first passes. */
export interface Precondition {
  readonly match?: Fingerprints | undefined;
  readonly noneMatch?: Fingerprints | undefined;
  /** Says where to get the current tag, if a GET of the same URL does not give it. */
  readonly hint?: string;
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
  /** Fails where someone else has changed the same thing since, in place of letting the code win. */
  readonly refusesClashes?: boolean;
}

/** `path` goes on from the operation's. `default` sets what is missing or null. */
export type Transform = { readonly path: Path } & (
  | { readonly op: 'set' | 'default'; readonly value: Json }
  | { readonly op: 'add'; readonly amount: JsonNumber }
  | { readonly op: 'remove' }
);

/** Changes any places at once. In these paths a number is a position, and not an id. */
export interface TransformOperation extends Targeted {
  readonly kind: 'transform';
  readonly transforms: readonly Transform[];
  /** For a removal: nothing there is a 404, and the result is what was there. */
  readonly mustExist?: boolean;
}

/** `snapshot` and `backup` stand for restoring one. */
export type ReplacementCause = 'reset' | 'snapshot' | 'backup' | 'request';

export interface ReplaceAllOperation {
  readonly kind: 'replaceAll';
  readonly data: Data;
  /** The other resources then stay as they are. */
  readonly only?: readonly string[] | undefined;
  readonly precondition?: Precondition | undefined;
  /** The data is an earlier state of the store, and so may hold other mock routes. */
  readonly isRestoring?: boolean;
  /** The backup of the replaced data notes it. The default is `request`. */
  readonly cause?: ReplacementCause;
}

/** What every protocol translates a write into. */
export type Operation =
  | AddOperation
  | ReplaceOperation
  | PatchOperation
  | RemoveOperation
  | RewriteOperation
  | TransformOperation
  | ReplaceAllOperation;

export interface WriteResult {
  /** The target as it now is; after a removal, as it was. For an array of new items, that array. */
  readonly value: Json;
  /** What the value is called: `user` for an item of `users`. */
  readonly name: string;
  /** Set where the value is an item of a collection, or an array of new ones. */
  readonly idField?: string | undefined;
  /** For a transform: whether nothing was at its path. */
  readonly isNew?: boolean;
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

/** Where added items are: the path of one, or that of the list for several. */
export function pathOfAdded({ added, value }: WriteResult): Path | undefined {
  return added && (isArray(value) ? added.path : [...added.path, String(added.ids[0])]);
}

/** For a resource that is set whole. Null stands for one that is gone. */
export function eventOfSetting(resource: string, value: Json): ChangeEvent {
  return { method: 'PUT', resource, id: null, value: isArray(value) ? null : value };
}
