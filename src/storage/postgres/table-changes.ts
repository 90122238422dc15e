import { applyChanges, type Change, copyData, type Data } from '../../core/store/change.js';

/**
 * A change that can be saved to PostgreSQL. Replicas that run an older version of this server read the same `log`
 * table, and cannot apply an `insert`.
 */
export type TableChange = Exclude<Change, { readonly type: 'insert' }>;

/**
 * Replaces each `insert` change with a `set` of the whole collection, placed after the other changes. Rows are ordered
 * by an integer column, which may have no free value between the neighbours of an inserted item.
 */
export function toTableChanges(data: Data, changes: readonly Change[]): readonly TableChange[] {
  const tableChanges = changes.filter((change) => change.type !== 'insert');
  if (tableChanges.length === changes.length) return tableChanges;
  const resourcesWithInserts = new Set(changes.filter(({ type }) => type === 'insert').map(({ resource }) => resource));
  const changedData = copyData(data);
  applyChanges(changedData, changes);
  return [
    // Keep every `set` and `drop`, because they decide the order of the resources.
    ...tableChanges.filter(
      ({ type, resource }) => type === 'set' || type === 'drop' || !resourcesWithInserts.has(resource),
    ),
    ...[...changedData]
      .filter(([resource]) => resourcesWithInserts.has(resource))
      .map(([resource, value]): TableChange => ({ type: 'set', resource, value })),
  ];
}
