import type { SchemaCatalog } from '../../../core/store/catalog.js';
import type { Link } from '../../../core/store/relations.js';

export type ScalarName = 'Int' | 'Float' | 'BigNumber' | 'String' | 'Boolean' | 'ID' | 'JSON';

/** Where a field's value comes from. */
export type Origin =
  | { readonly kind: 'stored'; readonly key: string }
  | { readonly kind: 'resource'; readonly resource: string }
  | { readonly kind: 'count'; readonly resource: string }
  /** An item that has a field `storedKey` gives that instead. */
  | { readonly kind: 'link'; readonly link: Link; readonly storedKey: string };

export interface FieldModel {
  readonly origin: Origin;
  /** For a count, the type of what is counted. */
  readonly type: TypeModel | ScalarName;
  /** How many lists lie around the type. */
  readonly lists: number;
  /** An id or a foreign key, whose argument has the type `ID`. */
  readonly isId?: boolean;
}

export interface TypeModel {
  readonly name: string;
  readonly fields: Map<string, FieldModel>;
  /** The collection whose items have this type. */
  readonly collection?: string | undefined;
}

export interface CollectionModel {
  readonly resource: string;
  /** Names the items in inputs and results: `orderItems`. */
  readonly field: string;
  /** Ends the names of its mutations: `OrderItems`. */
  readonly suffix: string;
  /** Names the id in inputs. */
  readonly idName: string;
  readonly type: TypeModel;
}

/** What the data looks like from GraphQL. The schema is made from it, and the executor follows it. */
export interface Model {
  readonly catalog: SchemaCatalog;
  readonly query: TypeModel;
  /** By their suffix. */
  readonly collections: ReadonlyMap<string, CollectionModel>;
}

export const VERBS = ['add', 'update', 'replace', 'delete'] as const;

export type Verb = (typeof VERBS)[number];

const MUTATION_NAME = new RegExp(`^(${VERBS.join('|')})(.+)$`);

export function partsOfMutation(name: string): { verb: Verb; suffix: string } | undefined {
  const [, verb, suffix] = MUTATION_NAME.exec(name) ?? [];
  return suffix === undefined ? undefined : { verb: verb as Verb, suffix };
}

/** Lists the names of the resources, so that even an empty store has a query. */
export const RESOURCES_FIELD = '_resources';

export function objectTypeOf(field: FieldModel | undefined): TypeModel | undefined {
  return typeof field?.type === 'object' ? field.type : undefined;
}

/** The key that a name stands for. A name that the data does not have stands for itself. */
export function keyOf(type: TypeModel | undefined, name: string): string {
  const origin = type?.fields.get(name)?.origin;
  return origin?.kind === 'stored' ? origin.key : name;
}
