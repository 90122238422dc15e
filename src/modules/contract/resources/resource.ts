import type { Json, JsonObject } from '../../../core/json/value.js';
import type { ContractParameter } from '../document/operations.js';

/** The field that stores the path values of a nested item's parent, such as `"7"` for a pet of `/owners/7/pets`. */
export const PARENT_FIELD = '_parent';
/**
 * The field with the unique key of a nested item, which joins the parent's path values and the item's id. The id alone
 * may repeat under another parent.
 */
export const NESTED_KEY_FIELD = '_key';
/** The field under which JSON:API and Strapi nest most of an item's fields. */
export const ATTRIBUTES_FIELD = 'attributes';
/** The collection that records deleted ids. Without a record, a GET of a deleted id would respond with an example. */
export const DELETIONS_COLLECTION = 'contract-deletions';

/** A kind of item that the contract's operations list, read, create, change or delete. */
export interface Resource {
  /** The name of the collection in the data. */
  readonly name: string;
  /** The path of the list, with `{}` for each parameter, such as `/owners/{}/pets`. */
  readonly path: string;
  /** The last segment of the path that has no parameter, without a file extension: `pets` for `/v1/pets.json`. */
  readonly lastPathWord: string;
  /** Whether the path has one object, as `/profile` does, instead of a list. */
  readonly isSingle: boolean;
  /**
   * True if the path has a parent, as `/owners/{}/pets` does, and also for a single object. Each stored item then has
   * `PARENT_FIELD` and `NESTED_KEY_FIELD`.
   */
  readonly isNested: boolean;
  /**
   * Whether the resource behaves like a plain REST collection: an unknown id is a 404, and a duplicate id is a 409. A
   * resource is strict if a top-level path such as `/pets` returns a bare array, and `/pets/{id}` exists. Any other
   * resource responds with its example to an id that was never created or deleted.
   */
  readonly isStrict: boolean;
  /** The field by which the contract's paths name an item. */
  readonly idField: string;
  /**
   * The id field of the collection in the data. It may differ from `idField`: `/users/{username}` names a user by
   * `username`, while the collection stores the user under `id`. For a nested resource, it is `NESTED_KEY_FIELD`.
   */
  readonly keyField: string;
  readonly idSchema: Json | undefined;
  /** Whether the server generates ids. It is false for an id such as a name or a code, which the client must send. */
  readonly generatesIds: boolean;
  /**
   * The main schema of an item. It comes from the response of the item's GET if possible, and else from another one.
   */
  readonly itemSchema: Json;
  /** The schemas that the responses have for an item, with `itemSchema` first. */
  readonly responseSchemas: readonly Json[];
  /** The schemas that the request bodies have for an item. */
  readonly requestSchemas: readonly Json[];
  /** Returns the initial items. A nested resource shows them under every parent. */
  readonly getSeed: () => readonly JsonObject[];
}

/**
 * What an operation does to its resource. `updateByBodyId` changes the items whose ids are in the body. `search` lists
 * items at a path of its own, such as `/pets/search`.
 */
export type ActionKind =
  'list' | 'search' | 'read' | 'create' | 'updateByBodyId' | 'replace' | 'update' | 'remove' | 'removeMany';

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
  /**
   * The path parameter whose value this operation receives in its body. For example, `POST /settings` adds an item to
   * the list `/settings/{section}`, and has `section` in its body.
   */
  readonly parentParameter: ContractParameter | undefined;
}
