import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { ConfirmButton } from '../parts/confirm-button.js';
import { useClient } from '../server/client.js';
import { getField, isNumber, isObject, type Json, type JsonArray } from '../server/exact-json.js';
import { getIdField, getUrlId, buildResourcePath } from '../server/resources.js';
import type { Change } from '../server/use-changes.js';
import { Cell } from './cell.js';
import { type EditTarget, useEditLabel } from './editor.js';
import { findImageUrls, isRemote } from './images.js';
import { useHiddenColumnCount } from './use-hidden-column-count.js';

const MAX_COLUMNS = 40;
/** Matches field names that the `_sort` parameter would misread, such as `-a` (descending) or `a,b` (two fields). */
const UNSORTABLE_FIELD = /^$|^[\s+-]|,|\s$/;

/** The warning in the Delete dialog, by what the server does to the items that refer to a deleted item. */
const ORPHAN_WARNINGS = {
  kept: '',
  removed: 'The items that point at it are deleted too. ',
  unlinked: 'The items that point at it lose that link. ',
};

interface Props {
  readonly resource: string;
  readonly items: JsonArray;
  /** The field to sort by, with a leading `-` for descending order. It is empty if the items are unsorted. */
  readonly sort: string;
  /** The changes whose rows are highlighted, newest first. */
  readonly changes: readonly Change[];
  readonly onSort: (sort: string) => void;
  readonly onEdit: (target: EditTarget) => void;
  readonly onDeleted: () => void;
}

/** Returns a column's sort order, and the `sort` that a click on its heading sets: ascending, descending, then none. */
function getColumnSort(field: string, sort: string): { order?: 'ascending' | 'descending'; nextSort: string } {
  if (sort === field) return { order: 'ascending', nextSort: `-${field}` };
  if (sort === `-${field}`) return { order: 'descending', nextSort: '' };
  return { nextSort: field };
}

export function ItemTable({ resource, items, sort, changes, onSort, onEdit, onDeleted }: Props): VNode {
  const client = useClient();
  const editLabel = useEditLabel();
  const idField = getIdField(client, resource);
  const fieldNames = new Set(items.flatMap((item) => (isObject(item) ? Object.keys(item) : [])));
  // The id comes first.
  const columns = [...(fieldNames.has(idField) ? new Set([idField, ...fieldNames]) : fieldNames)].slice(0, MAX_COLUMNS);
  const hasNonObjectItems = items.some((item) => !isObject(item));
  const ids = items.map((item) => getUrlId(item, idField));

  const scroller = useRef<HTMLDivElement>(null);
  const hiddenColumnCount = useHiddenColumnCount(scroller, items);
  // The data may come from anyone, so the page contacts no other site unless the user asks it to.
  const [showsRemoteImages, setShowsRemoteImages] = useState(false);
  const hasRemoteImages = items.some((item) =>
    columns.some((field) => findImageUrls(field, getField(item, field)).some(isRemote)),
  );

  function renderCell(item: Json, field: string): VNode {
    const value = getField(item, field);
    return (
      <Cell value={value} images={findImageUrls(field, value).filter((url) => showsRemoteImages || !isRemote(url))} />
    );
  }

  function afterDelete(): void {
    onDeleted();
    // Move the focus to the table. The dialog would return it to the Delete button, which is about to be removed.
    setTimeout(() => document.querySelector<HTMLElement>('.scroller, main')?.focus());
  }

  function renderHeading(field: string): VNode {
    const { order, nextSort } = getColumnSort(field, sort);
    return (
      <th
        key={field}
        class={items.some((item) => isNumber(getField(item, field))) ? 'number' : undefined}
        aria-sort={order}
      >
        {UNSORTABLE_FIELD.test(field) ? field : <button onClick={() => onSort(nextSort)}>{field}</button>}
      </th>
    );
  }

  function renderRow(item: Json, index: number): VNode {
    // If two items have the same id, a URL can address only the first.
    const id = ids.indexOf(ids[index]) === index ? ids[index] : undefined;
    const path = `${buildResourcePath(client, resource)}/${encodeURIComponent(id ?? '')}`;
    const subject = `${resource}/${id}`;
    const change = changes.find(({ itemId }) => String(itemId) === id);
    return (
      // The classes `changed-0` and `changed-1` alternate, which restarts the highlight animation on each change.
      <tr
        key={id === undefined ? index : `#${id}`}
        class={change && `changed-${changes.filter(({ itemId }) => itemId === change.itemId).length % 2}`}
      >
        {columns.map((field) => renderCell(item, field))}
        {hasNonObjectItems && <Cell value={isObject(item) ? undefined : item} />}
        <td class="actions">
          {id !== undefined && (
            <button
              class="quiet"
              aria-label={`${editLabel} ${subject}`}
              onClick={() => onEdit({ path, subject, idField })}
            >
              {editLabel}
            </button>
          )}
          {id !== undefined && !client.site.isReadOnly && (
            <ConfirmButton
              label="Delete"
              subject={subject}
              consequence={`${ORPHAN_WARNINGS[client.site.orphans]}This cannot be undone.`}
              isQuiet
              run={() => client.send(path, { method: 'DELETE' }).then(afterDelete)}
            />
          )}
        </td>
      </tr>
    );
  }

  return (
    <>
      {hasRemoteImages && !showsRemoteImages && (
        <div class="row">
          <button class="quiet" onClick={() => setShowsRemoteImages(true)}>
            Show images from other sites
          </button>
        </div>
      )}
      <div
        ref={scroller}
        class={`panel scroller${hiddenColumnCount > 0 ? ' overflows' : ''}`}
        role="region"
        aria-label="Items"
        tabIndex={0}
      >
        <table>
          <thead>
            <tr>
              {columns.map(renderHeading)}
              {hasNonObjectItems && <th>value</th>}
              <th class="actions">
                <span class="unseen">Actions</span>
                {hiddenColumnCount > 0 && (
                  <button
                    title="Scroll to the hidden columns"
                    onClick={() => scroller.current?.scrollBy({ left: scroller.current.clientWidth / 2 })}
                  >
                    {hiddenColumnCount} more →
                  </button>
                )}
              </th>
            </tr>
          </thead>
          <tbody>{items.map(renderRow)}</tbody>
        </table>
      </div>
      {fieldNames.size > columns.length && (
        <p class="muted">
          The table shows {columns.length} of {fieldNames.size} fields. The editor has them all.
        </p>
      )}
    </>
  );
}
