import { applyChanges, type Change, copyData, type Data } from '../../core/store/change.js';

/** The changes that the tables and their log can hold. Replicas of an earlier release read the same log. */
export type TableChange = Exclude<Change, { readonly type: 'insert' }>;

/**
 * Rewrites the changes without `insert`, for which the `place` column may have no free number. A collection that gets
 * an insert is set whole, after the other changes.
 */
export function toTableChanges(data: Data, changes: readonly Change[]): readonly TableChange[] {
  const tableChanges = changes.filter((change) => change.type !== 'insert');
  if (tableChanges.length === changes.length) return tableChanges;
  const rewritten = new Set(changes.filter(({ type }) => type === 'insert').map(({ resource }) => resource));
  const result = copyData(data);
  applyChanges(result, changes);
  return [
    // `set` and `drop` stay, because they decide the order of the resources.
    ...tableChanges.filter(({ type, resource }) => type === 'set' || type === 'drop' || !rewritten.has(resource)),
    ...[...result]
      .filter(([resource]) => rewritten.has(resource))
      .map(([resource, value]): TableChange => ({ type: 'set', resource, value })),
  ];
}
