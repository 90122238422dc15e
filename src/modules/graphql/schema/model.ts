import type { SchemaCatalog } from '../../../core/store/catalog.js';
import type { Link } from '../../../core/store/relations.js';

export type ScalarName = 'Int' | 'Float' | 'BigNumber' | 'String' | 'Boolean' | 'ID' | 'JSON';

/** Where a field's value comes from. */
export type FieldOrigin =
  /** The item or object stores the value under `key`. */
  | { readonly kind: 'stored'; readonly key: string }
  /** A field of `Query` that returns a resource. */
  | { readonly kind: 'resource'; readonly resource: string }
  /** A field of `Query` that counts the items of a collection. */
  | { readonly kind: 'count'; readonly resource: string }
  /** A relation. If the item stores a value under `storedKey`, that value is returned instead. */
  | { readonly kind: 'link'; readonly link: Link; readonly storedKey: string };

export interface FieldModel {
  readonly origin: FieldOrigin;
  /** For a count field, this is the type of the counted items. */
  readonly type: TypeModel | ScalarName;
  /** The number of list wrappers around the type, such as 2 for `[[Int]]`. */
  readonly listDepth: number;
  /** Whether the field is an id or a foreign key. Its filter argument then has the type `ID`. */
  readonly isId?: boolean;
}

export interface TypeModel {
  readonly name: string;
  /** The fields, keyed by their GraphQL names, which may differ from the stored keys. */
  readonly fields: Map<string, FieldModel>;
  /** The collection whose items have this type. It is undefined for other types, such as a nested object's. */
  readonly collection?: string | undefined;
}

export interface CollectionModel {
  /** The collection's name in the data. */
  readonly resource: string;
  /** The field name of the items in inputs and results, such as `orderItems`. */
  readonly field: string;
  /** The suffix of the collection's mutation names, such as `OrderItems`. */
  readonly suffix: string;
  /** The name of the id field in mutation inputs. */
  readonly idName: string;
  /** The type of one item. */
  readonly type: TypeModel;
}

/** Maps the data to GraphQL types and fields. Both the schema and the executor are based on it. */
export interface GraphqlModel {
  readonly catalog: SchemaCatalog;
  /** The root type `Query`. */
  readonly query: TypeModel;
  /** The collections, keyed by their `suffix`. */
  readonly collections: ReadonlyMap<string, CollectionModel>;
}

/** A mutation's name is one of these verbs and a collection's `suffix`, as in `addOrderItems`. */
export const MUTATION_VERBS = ['add', 'update', 'replace', 'delete'] as const;

export type MutationVerb = (typeof MUTATION_VERBS)[number];

/** This field lists the resource names. It also ensures that `Query` has a field when the store is empty. */
export const RESOURCES_FIELD = '_resources';

/** Returns undefined if the field is a scalar, or is not in the schema. */
export function getObjectType(field: FieldModel | undefined): TypeModel | undefined {
  return typeof field?.type === 'object' ? field.type : undefined;
}

/** Returns the stored key for a GraphQL field name. Returns the name itself if it is not a stored field. */
export function getStoredKey(type: TypeModel | undefined, name: string): string {
  const origin = type?.fields.get(name)?.origin;
  return origin?.kind === 'stored' ? origin.key : name;
}
