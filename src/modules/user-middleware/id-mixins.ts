import type { LoDashStatic } from 'lodash';
import { toPlural } from '../../core/inflect.js';
import { generateRandomId } from '../../core/store/plan/new-ids.js';

type Item = Record<string, unknown>;
type Predicate = object | ((item: Item) => boolean);

/** An item whose foreign key refers to an item that does not exist. */
interface Orphan {
  /** The name of the item's collection. */
  readonly name: string;
  readonly id: unknown;
}

/**
 * Lodash with the mixins of `addIdMixins` that this server calls itself. Mixins call each other through `_`, so if the
 * user replaces a mixin such as `createId`, then `insert` uses the replacement.
 */
export interface IdLodash extends LoDashStatic {
  /** The name of the id field. `__id` returns it, or `id` if it is not set. */
  id?: string;
  __id(): string;
  getById(items: Item[] | undefined, id: unknown): Item | undefined;
  createId(items: Item[], item?: object): unknown;
  removeById(items: Item[], id: unknown): Item | undefined;
  getRemovable(state: object, options: { foreignKeySuffix: string }): Orphan[];
}

function containsText(value: unknown, lowerCaseText: string): boolean {
  if (!value || !lowerCaseText) return false;
  if (typeof value === 'object') return Object.values(value).some((inner) => containsText(inner, lowerCaseText));
  return String(value as string)
    .toLowerCase()
    .includes(lowerCaseText);
}

/** Adds the methods that json-server's `db` has beyond those of lodash, such as `getById`. Returns them by name. */
export function addIdMixins(lodash: LoDashStatic): Record<string, unknown> {
  const _ = lodash as IdLodash;

  function removeFields(item: Item): void {
    for (const key of Object.keys(item)) delete item[key];
  }

  function assignKeepingId(item: Item | undefined, fields: Item): Item | undefined {
    return item && Object.assign(item, fields, { [_.__id()]: item[_.__id()] });
  }

  function replaceKeepingId(item: Item | undefined, fields: Item): Item | undefined {
    if (!item || item === fields) return item;
    const id = { [_.__id()]: item[_.__id()] };
    removeFields(item);
    return Object.assign(item, id, fields, id);
  }

  function createId(items: Item[]): unknown {
    if (items.length === 0) return 1;
    const highestId = _.max(items.map((item) => item[_.__id()]).filter((id) => Number.isInteger(id)) as number[]);
    return highestId === undefined ? generateRandomId() : highestId + 1;
  }

  function insert(items: Item[] | undefined, item: Item): Item {
    if (!items) throw new Error('There is no such collection to insert into.');
    const id = (item[_.__id()] ||= _.createId(items, item));
    if (_.getById(items, id)) throw new Error(`The ${_.__id()} ${String(id)} is taken.`);
    items.push(item);
    return item;
  }

  function listOrphans(state: Record<string, unknown>, { foreignKeySuffix }: { foreignKeySuffix: string }): Orphan[] {
    const isDangling = ([key, id]: [string, unknown]): boolean => {
      const parents =
        key.endsWith(foreignKeySuffix) && state[toPlural(key.slice(0, key.length - foreignKeySuffix.length))];
      return Array.isArray(parents) && id !== null && !_.getById(parents, id);
    };
    return Object.entries(state).flatMap(([name, items]) =>
      (Array.isArray(items) ? (items as Item[]) : [])
        .filter((item) => _.toPairs(item).some(isDangling))
        .map((item) => ({ name, id: item[_.__id()] })),
    );
  }

  const mixins = {
    __id: () => _.id || 'id',
    __empty: removeFields,
    __update: (target: Item, fields: Item) => void Object.assign(target, fields),
    __remove: (items: Item[], item: Item) => void _.pull(items, item),
    getById: (items: Item[] | undefined, id: unknown) =>
      _.find(items, (item) => _.has(item, [_.__id()]) && String(item[_.__id()]) === String(id)),
    createId,
    insert,
    upsert: (items: Item[], item: Item) =>
      replaceKeepingId(_.getById(items, item[_.__id()]), item) ?? insert(items, item),
    updateById: (items: Item[], id: unknown, fields: Item) => assignKeepingId(_.getById(items, id), fields),
    replaceById: (items: Item[], id: unknown, fields: Item) => replaceKeepingId(_.getById(items, id), fields),
    updateWhere: (items: Item[], predicate: Predicate, fields: Item) =>
      _.filter(items, predicate).map((item) => assignKeepingId(item as Item, fields)),
    removeWhere: (items: Item[], predicate: Predicate) => _.remove(items, predicate),
    removeById(items: Item[], id: unknown): Item | undefined {
      const item = _.getById(items, id);
      _.pull(items, item);
      return item;
    },
    getRemovable: listOrphans,
    deepQuery: containsText,
  };
  _.mixin(mixins);
  return mixins;
}
