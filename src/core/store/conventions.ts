import type { Collation } from '../query/query.js';
import type { Shape } from '../shape/census.js';

/** How a new item gets its id. */
export interface IdRule {
  /** Where counting starts. Undefined makes every new id random text. */
  readonly first: number | undefined;
  /** `counted` goes on from text that is all digits, and else makes a UUID. */
  readonly amongText: 'counted' | 'random';
  /** Whether the body's id is ignored among integer ids. */
  readonly overrulesBody: boolean;
  readonly takesZeroForNone: boolean;
}

/** What holds for the data whichever protocol reaches it. */
export interface Customs {
  readonly idRule: IdRule;
  readonly collation: Collation;
  /** What becomes of the items that point at a removed one. */
  readonly orphans: 'kept' | 'removed' | 'unlinked';
  /** Whether `posts/1/comments` means the collection even if the post has such a field. */
  readonly prefersRelated: boolean;
}

/** How items are identified and related. */
export interface Conventions extends Customs {
  readonly idFieldOf: (collection: string) => string;
  readonly foreignKeySuffix: string;
  /** For a collection, its declared foreign keys, each with the collection that it points at. */
  readonly relations: ReadonlyMap<string, ReadonlyMap<string, string>>;
  readonly declaredShapes: ReadonlyMap<string, Shape>;
}

export const PLAIN_CUSTOMS: Customs = {
  idRule: { first: 0, amongText: 'counted', overrulesBody: true, takesZeroForNone: false },
  collation: { sortsText: 'dictionary', comparesText: 'dictionary', isMissingGreatest: false, searchesFalsy: true },
  orphans: 'kept',
  prefersRelated: false,
};

export const PLAIN_CONVENTIONS: Conventions = {
  ...PLAIN_CUSTOMS,
  idFieldOf: () => 'id',
  foreignKeySuffix: 'Id',
  relations: new Map(),
  declaredShapes: new Map(),
};
