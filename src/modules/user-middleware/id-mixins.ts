import type { LoDashStatic } from 'lodash';
import { generateRandomId } from '../../core/store/plan/new-ids.js';

type Item = Record<string, unknown>;
type Predicate = object | ((item: Item) => boolean);

/** Creates the id-based methods, such as `getById`, that json-server's `db` adds to lodash. */
export function createIdMixins(_: LoDashStatic & { id: string }): Record<string, (...args: never[]) => unknown> {
  const getById = (items: Item[] | undefined, id: unknown): Item | undefined =>
    _.find(items, (item) => _.has(item, [_.id]) && String(item[_.id]) === String(id));
  const assignKeepingId = (item: Item | undefined, fields: Item, replacesAll = false): Item | undefined => {
    const id = item?.[_.id];
    if (item && replacesAll && item !== fields) for (const key of Object.keys(item)) if (key !== _.id) delete item[key];
    return item && Object.assign(item, fields, { [_.id]: id });
  };

  function createId(items: Item[]): unknown {
    const ids = items.map((item) => item[_.id]);
    return ids.length === 0
      ? 1
      : (_.max(ids.filter((id) => Number.isInteger(id)) as number[]) ?? NaN) + 1 || generateRandomId();
  }

  function insert(items: Item[] | undefined, item: Item): Item {
    if (!items) throw new Error('There is no such collection to insert into.');
    item[_.id] ||= (Reflect.get(_, 'createId') as (...args: unknown[]) => unknown).call(_, items, item);
    if (getById(items, item[_.id])) throw new Error(`The ${_.id} ${String(item[_.id])} is taken.`);
    items.push(item);
    return item;
  }

  return {
    getById,
    createId,
    insert,
    upsert: (items: Item[], item: Item) =>
      assignKeepingId(getById(items, item[_.id]), item, true) ?? insert(items, item),
    updateById: (items: Item[], id: unknown, fields: Item) => assignKeepingId(getById(items, id), fields),
    replaceById: (items: Item[], id: unknown, fields: Item) => assignKeepingId(getById(items, id), fields, true),
    updateWhere: (items: Item[], predicate: Predicate, fields: Item) =>
      _.filter(items, predicate).map((item) => assignKeepingId(item as Item, fields)),
    removeWhere: (items: Item[], predicate: Predicate) => _.remove(items, predicate),
    removeById(items: Item[], id: unknown) {
      const item = getById(items, id);
      _.pull(items, item);
      return item;
    },
  };
}
