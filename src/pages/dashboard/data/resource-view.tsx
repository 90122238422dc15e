import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { ErrorAlert } from '../parts/error-alert.js';
import { Snippet } from '../parts/snippet.js';
import { useAction } from '../parts/use-action.js';
import { formatCount } from '../parts/format.js';
import { useClient } from '../server/client.js';
import { download } from '../server/download.js';
import { prettyPrint } from '../server/exact-json.js';
import { buildListPath, loadResource, buildResourcePath } from '../server/resources.js';
import type { Changes } from '../server/use-changes.js';
import { useLoaded } from '../server/use-loaded.js';
import { type ViewState, updateViewState } from '../shell/use-view-state.js';
import { AddButton } from './add-button.js';
import { Editor, type EditTarget, useEditLabel } from './editor.js';
import { FilterBar } from './filter-bar.js';
import { GenerateButton } from './generate-button.js';
import { ItemTable } from './item-table.js';
import { PAGE_SIZE, Pager } from './pager.js';
import { SearchField } from './search-field.js';

const DOWNLOAD_MEDIA_TYPES = { CSV: 'text/csv', XML: 'application/xml' };

interface Props {
  readonly name: string;
  readonly viewState: ViewState;
  readonly changes: Changes;
}

/** Shows one resource: a collection as a table with search, filters and paging, or a single object as JSON. */
export function ResourceView({ name, viewState, changes }: Props): VNode {
  const client = useClient();
  const downloadAction = useAction();
  const editLabel = useEditLabel();
  // The editor's state is here and not in the table row, because a live change may remove that row from the page.
  const [editTarget, setEditTarget] = useState<EditTarget>();
  const start = (viewState.page - 1) * PAGE_SIZE;
  const path = buildListPath(client, name, viewState, start, start + PAGE_SIZE);
  const revision = changes.getRevision(name);
  const {
    value: loadedResource,
    error,
    reload,
  } = useLoaded((signal) => loadResource(client, path, signal), [path], revision);
  // The table highlights only the changes that arrive after this view was opened.
  const [lastChangeNumberAtMount] = useState(changes.latest[0]?.number ?? 0);
  const page = loadedResource && 'total' in loadedResource ? loadedResource : undefined;
  const lastPage = Math.max(1, Math.ceil((page?.total ?? 0) / PAGE_SIZE));
  useEffect(() => {
    if (page && viewState.page > lastPage) updateViewState({ page: lastPage });
  }, [page]);

  const downloadAs = (format: string, type: string): Promise<void> => {
    const allPagesPath = page ? buildListPath(client, name, viewState, 0, page.total) : buildResourcePath(client, name);
    return download(client, allPagesPath, `${name}.${format.toLowerCase()}`, type);
  };
  const isFiltered = Boolean(viewState.search || viewState.filter);
  const itemWord = page?.total === 1 ? 'item' : 'items';

  return (
    <>
      <div class="title">
        <h1>{name}</h1>
        <span class="muted" role="status">
          {page && `${formatCount(page.total)} ${isFiltered ? 'found' : itemWord}`}
        </span>
        <div class="row end">
          {page && (
            <SearchField
              value={viewState.search}
              onSearch={(search) => updateViewState({ resource: name, search, page: 1 })}
            />
          )}
          {loadedResource &&
            Object.entries(DOWNLOAD_MEDIA_TYPES).map(([format, type]) => (
              <button
                aria-label={`Download as ${format}`}
                title="All pages"
                onClick={() => downloadAction.run(() => downloadAs(format, type))}
              >
                ↓ {format}
              </button>
            ))}
          {page && !isFiltered && <GenerateButton resource={name} size={page.total} onGenerated={reload} />}
          {page && <AddButton resource={name} template={page.items[0]} onAdded={reload} />}
          {loadedResource && !page && (
            <button
              class="primary"
              onClick={() => setEditTarget({ path: buildResourcePath(client, name), subject: name })}
            >
              {editLabel}
            </button>
          )}
        </div>
      </div>
      {editTarget && (
        <Editor key={editTarget.path} {...editTarget} onSaved={reload} onClose={() => setEditTarget(undefined)} />
      )}
      {(page || viewState.filter) && (
        <FilterBar
          filter={viewState.filter}
          items={page?.items ?? []}
          onFilter={(filter) => updateViewState({ resource: name, filter, page: 1 })}
        />
      )}
      <ErrorAlert error={error ?? downloadAction.error} />
      {loadedResource && <Snippet path={page ? path : buildResourcePath(client, name)} />}
      {loadedResource && 'single' in loadedResource && (
        <pre class="panel code" tabIndex={0}>
          {prettyPrint(loadedResource.single)}
        </pre>
      )}
      {page?.total === 0 && <p class="notice panel">{isFiltered ? 'No item matches.' : 'No items yet.'}</p>}
      {page && page.total > 0 && (
        <>
          <ItemTable
            resource={name}
            items={page.items}
            sort={viewState.sort}
            changes={changes.latest.filter(
              ({ collection, number }) => collection === name && number > lastChangeNumberAtMount,
            )}
            onSort={(sort) => updateViewState({ resource: name, sort, page: 1 })}
            onEdit={setEditTarget}
            onDeleted={reload}
          />
          <Pager
            page={viewState.page}
            lastPage={lastPage}
            total={page.total}
            onPage={(next) => updateViewState({ resource: name, page: next })}
          />
        </>
      )}
    </>
  );
}
