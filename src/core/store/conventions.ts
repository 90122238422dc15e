import type { Collation } from '../query/query.js';
import type { Shape } from '../shape/inference.js';

/** How a new item gets its id. */
export interface IdRule {
  /** The first id of an empty collection. If it is undefined, every generated id is random text. */
  readonly firstSequentialId: number | undefined;
  /**
   * How to generate an id when the existing ids are strings. `sequential` continues from the highest id if all ids are
   * strings of digits, and otherwise generates a UUID. `random` always generates a short random id.
   */
  readonly textIdStrategy: 'sequential' | 'random';
  /** Whether the id in the request body is ignored when the collection has integer ids. */
  readonly ignoresBodyId: boolean;
  /** Whether an id of `0` or `false` in the request body counts as no id, so that one is generated. */
  readonly treatsZeroAsMissing: boolean;
  /** Whether every generated id is a UUID, whatever the existing ids are. */
  readonly isAlwaysUuid?: boolean;
}

/** The names of the fields in which the server records when an item was created and last changed. */
export interface TimestampFields {
  readonly created?: string | undefined;
  readonly updated?: string | undefined;
}

/** The rules for the data that apply to every protocol. */
export interface DataBehavior {
  readonly idRule: IdRule;
  readonly collation: Collation;
  /** What happens to the items that reference a removed item. `unlinked` sets their foreign key to null. */
  readonly orphans: 'kept' | 'removed' | 'unlinked';
  /** Whether `posts/1/comments` means the related collection even if the post has a `comments` field. */
  readonly prefersRelated: boolean;
}

/** The dialect's rules for the data, plus the settings for id fields, relations, timestamps and schemas. */
export interface Conventions extends DataBehavior {
  readonly getIdField: (collection: string) => string;
  /** The ending that marks a field as a foreign key, such as `Id` in `postId`. */
  readonly foreignKeySuffix: string;
  readonly timestamps: TimestampFields;
  /** The declared relations: collection name -> foreign key -> name of the referenced collection. */
  readonly relations: ReadonlyMap<string, ReadonlyMap<string, string>>;
  /** The shapes from the JSON Schemas in the setting `Schemas`, by resource name. */
  readonly declaredShapes: ReadonlyMap<string, Shape>;
}

export const DEFAULT_DATA_BEHAVIOR: DataBehavior = {
  idRule: { firstSequentialId: 0, textIdStrategy: 'sequential', ignoresBodyId: true, treatsZeroAsMissing: false },
  collation: {
    sortTextOrder: 'dictionary',
    filterTextOrder: 'dictionary',
    isMissingGreatest: false,
    searchesFalsy: true,
  },
  orphans: 'kept',
  prefersRelated: false,
};

export const DEFAULT_CONVENTIONS: Conventions = {
  ...DEFAULT_DATA_BEHAVIOR,
  getIdField: () => 'id',
  foreignKeySuffix: 'Id',
  timestamps: {},
  relations: new Map(),
  declaredShapes: new Map(),
};
