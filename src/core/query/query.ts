import type { Json, JsonArray, Scalar } from '../json/value.js';
import type { TextOrder } from './text.js';
import type { Calendar, TimeUnit } from './time-units.js';

export const OPERATORS = [
  'eq',
  'ne',
  'lt',
  'lte',
  'gt',
  'gte',
  'in',
  'like',
  'contains',
  'startsWith',
  'endsWith',
] as const;

/** A comparison operator (not the kind of user that is also called an operator). `like` takes a regular expression. */
export type Operator = (typeof OPERATORS)[number];

export function findOperator(name: string): Operator | undefined {
  return OPERATORS.find((operator) => operator === name);
}

/** Matches if the comparison is true for any operand. `ne` matches only if the field differs from all operands. */
export interface Comparison {
  readonly kind: 'compare';
  /** A dotted path. */
  readonly field: string;
  readonly operator: Exclude<Operator, 'in'>;
  readonly operands: readonly Scalar[];
}

/** A condition on an item. The kind `text` is a full-text search in all of its values, which ignores case. */
export type Filter =
  | Comparison
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'and' | 'or'; readonly filters: readonly Filter[] };

export interface SortKey {
  readonly field: string;
  readonly descending: boolean;
}

/** How values are ordered and searched. */
export interface Collation {
  readonly sortTextOrder: TextOrder;
  /** The text order for `lt`, `lte`, `gt` and `gte`. */
  readonly filterTextOrder: TextOrder;
  /** Whether a missing value sorts as the greatest. If false, missing values come last in both directions. */
  readonly isMissingGreatest: boolean;
  /** Whether a text search looks at `0` and `false`. */
  readonly searchesFalsy: boolean;
}

export interface GroupKey {
  readonly field: string;
  /** If set, the field holds dates, and those in the same month, day or other unit form one group. */
  readonly unit?: TimeUnit | undefined;
}

/** How a field of a group is computed: from the same field of its items, or by a function of those items. */
export type Metric = 'avg' | 'sum' | 'min' | 'max' | ((items: JsonArray) => Json);

export interface Grouping {
  readonly keys: readonly GroupKey[];
  /** The computed fields of each group, by field name. They come from the setting `Aggregations`. */
  readonly metrics: ReadonlyMap<string, Metric>;
  readonly calendar: Calendar;
}

/** A request to add related items to each item, such as a post's `comments`. `name` is the field that gets them. */
export interface Embed {
  readonly name: string;
  /**
   * If true, `name` is a parent, such as a comment's `post`. If false, the data decides between parent and children.
   */
  readonly isParent: boolean;
  /** Whether a name that matches no relation adds no field, or `[]`. If this is undefined, such a name is an error. */
  readonly ifUnknown?: 'nothing' | 'empty-list' | undefined;
}

/** Which fields a response has, as dotted paths. An empty `include` selects all fields that are not excluded. */
export interface Selection {
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  /** Whether the id field is kept, whatever `include` and `exclude` say. */
  readonly keepsId: boolean;
}

/** Which related items and which fields each item of a response has. */
export interface Projection {
  readonly embeds: readonly Embed[];
  readonly selection?: Selection | undefined;
  /** Whether the response shows each item's id as a string, even if it is stored as a number. */
  readonly hasIdsAsText?: boolean;
}

/** An item's value for each sort key. An element is undefined if the item lacks that field. */
export type SortValues = readonly (Json | undefined)[];

/** Where a page starts in a sorted list, for cursor pagination. */
export interface CursorPosition {
  /** The sort values of the last item that was sent, followed by that item's id. Undefined for the first page. */
  readonly sortValues: SortValues | undefined;
  /** How many items with exactly these `sortValues` were sent. More than 1 only if items share an id or have none. */
  readonly tieCount: number;
}

/** A list request in a form that is independent of the protocol. REST and GraphQL both translate into it. */
export interface Query extends Projection {
  /** An item must match all of these filters. */
  readonly filters: readonly Filter[];
  readonly grouping?: Grouping | undefined;
  readonly sort: readonly SortKey[];
  /**
   * The cursor position from which `offset` counts. With a cursor, items that sort equally are ordered by id, because
   * their stored order can change between two pages.
   */
  readonly after?: CursorPosition | undefined;
  readonly offset: number;
  readonly limit: number;
}

/** Whether any item of the list has a value at a dotted path. */
export type HasField = (field: string) => boolean;

/** Builds a comparison. `in` becomes `eq` with several operands, and its string operands are split at commas. */
export function buildComparison(field: string, operator: Operator, operands: readonly Scalar[]): Comparison {
  if (operator !== 'in') return { kind: 'compare', field, operator, operands };
  const splitOperands = operands.flatMap((operand): Scalar[] =>
    typeof operand === 'string' ? operand.split(',') : [operand],
  );
  return { kind: 'compare', field, operator: 'eq', operands: splitOperands };
}

export const MATCH_ALL_QUERY: Query = { filters: [], sort: [], offset: 0, limit: Infinity, embeds: [] };

/** Parses `title`, `+title` or `-title`. A leading space counts as `+`, because query strings decode `+` to a space. */
export function parseSortKey(entry: string, isDescendingByDefault: boolean): SortKey {
  const field = entry.trim().replace(/^[+-]/, '');
  if (entry.trim().startsWith('-')) return { field, descending: true };
  return { field, descending: isDescendingByDefault && !/^[+ ]/.test(entry) };
}
