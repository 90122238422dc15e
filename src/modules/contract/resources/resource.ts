import type { Json, JsonObject } from '../../../core/json/value.js';
import type { ContractParameter } from '../document/operations.js';

/** For an item below a parent, this field holds the values of the parent's path parameters. */
export const PARENT_FIELD = '_parent';
/** The stored key of a nested item: its parent's path values and its id. The id alone may repeat under another parent. */
export const NESTED_KEY_FIELD = '_key';
/** JSON:API and Strapi keep an item's own fields in this one. */
export const ATTRIBUTES_FIELD = 'attributes';
/** This collection records the deleted ids that would otherwise respond with an example again. */
export const DELETIONS = 'contract-deletions';

/** A kind of item that the contract's operations list, read, create, change or delete. */
export interface Resource {
  /** The name of the collection in the data. */
  readonly name: string;
  /** The path of the list, with `{}` for each parameter, such as `/owners/{}/pets`. */
  readonly path: string;
  /** The last word of the path, such as `pets`. */
  readonly word: string;
  /** Whether the path has one object, as `/profile` does, instead of a list. */
  readonly isSingle: boolean;
  /** True below a parent, and for a single object. Its items are then kept apart by `PARENT_FIELD`, and stored under `NESTED_KEY_FIELD`. */
  readonly isNested: boolean;
  /**
   * True if a top-level path such as `/pets` returns a bare array, and `/pets/{id}` exists. An unknown id is then a 404,
   * and a taken one a 409. Any other resource responds with its example to an id that was never created or deleted.
   */
  readonly isStrict: boolean;
  /** The field by which the contract's paths name an item. */
  readonly idField: string;
  /** The id field of the collection in the data. It may be another field than `idField`. */
  readonly keyField: string;
  readonly idSchema: Json | undefined;
  /** Whether the server generates ids. It is false for an id such as a name or a code, which the client must send. */
  readonly generatesIds: boolean;
  /** The fullest schema that the responses have for an item. */
  readonly itemSchema: Json;
  readonly responseSchemas: readonly Json[];
  readonly requestSchemas: readonly Json[];
  /** Returns the initial items. A nested resource shows them under every parent. */
  readonly getSeed: () => readonly JsonObject[];
}

/** `save` changes the items whose ids are in the body. `find` is a list at a path of its own, such as `/pets/search`. */
export type ActionKind = 'list' | 'find' | 'read' | 'create' | 'save' | 'replace' | 'update' | 'remove' | 'removeMany';

/** What one operation does to a resource. */
export interface ResourceAction {
  readonly kind: ActionKind;
  readonly resource: Resource;
  /** Whether the last path parameter is an item's id. The ones before it name the parent. */
  readonly hasIdInPath: boolean;
  /** Where the request body has the item or the list of items, such as `['article']`. */
  readonly bodyPath: readonly string[];
  /** The schema of one item in the request body. */
  readonly bodySchema: Json | undefined;
  /** The list's last path parameter, if this create has its value in the body instead of the path. */
  readonly parentParameter: ContractParameter | undefined;
}
